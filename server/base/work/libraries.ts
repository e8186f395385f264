import { createRequire } from 'node:module';
import type * as Pako from 'pako';
import { assertDescriptorsFree } from '../disk/descriptors.js';
import { expectWork, prepareOnce } from './interrupt.js';

const require = createRequire(import.meta.url);

/**
 * A library that is loaded when it is first used, so that a site or a thread that never needs it does not pay.
 *
 * Library code has no checkpoints. So it runs on the main thread only within `withTimeLimit`, or if the caller passes a
 * small estimate of its `work`.
 */
export function lazyLibrary<T>(name: string, prepare?: (library: T) => unknown): (work?: number) => T {
  const file = require.resolve(name);
  let library: T | undefined;
  const load = (): void => {
    assertDescriptorsFree();
    const loaded = require(file) as T;
    prepare?.(loaded);
    library = loaded;
  };
  return (work = Infinity) => {
    expectWork(work);
    if (library === undefined) prepareOnce(load);
    return library as T;
  };
}

/** zlib in JavaScript. Unlike Node's, its output matches Mercurial's, and it can stream synchronously. */
export const pako = lazyLibrary<typeof Pako>('pako');
