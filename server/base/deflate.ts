import type * as Pako from 'pako';
import { lazyLibrary } from './libraries.js';

/** Node's zlib is a fork that compresses to other bytes than Mercurial's, and cannot stream without waiting. */
export const pako = lazyLibrary<typeof Pako>('pako');
