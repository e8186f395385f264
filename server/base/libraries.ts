import { closeSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import type * as Pako from 'pako';
import { HgwebError, systemCode } from './errors.js';

const require = createRequire(import.meta.url);
/** More than loading any one library holds open at once. */
const DESCRIPTORS_NEEDED = 8;

/**
 * Throws while file descriptors are short. Call it before loading a module late: Node takes a file
 * that it cannot open for one that is missing, and remembers that until the process ends.
 */
export function assertDescriptorsFree(): void {
  const held: number[] = [];
  try {
    while (held.length < DESCRIPTORS_NEEDED) held.push(openSync(devNull, 'r'));
  } catch (error) {
    throw new HgwebError('busy', `the server is short of file descriptors (${systemCode(error)}); try again`);
  } finally {
    for (const descriptor of held) closeSync(descriptor);
  }
}

/** A library that is loaded when it is first used, so that a site or a thread that never needs it does not pay. */
export function lazyLibrary<T>(name: string, prepare?: (library: T) => unknown): () => T {
  const file = require.resolve(name);
  let library: T | undefined;
  return () => {
    if (library !== undefined) return library;
    assertDescriptorsFree();
    const loaded = require(file) as T;
    prepare?.(loaded);
    library = loaded;
    return loaded;
  };
}

/** zlib in JavaScript. Unlike Node's, it has Mercurial's bytes, and can stream without waiting. */
export const pako = lazyLibrary<typeof Pako>('pako');
