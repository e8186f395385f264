import { closeSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import type * as Pako from 'pako';
import { HgwebError, systemCode } from './errors.js';
import { expectWork, prepareOnce } from './interrupt.js';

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

/**
 * A library that is loaded when it is first used, so that a site or a thread that never needs it does not pay.
 *
 * Nothing interrupts a library. So it runs on the main thread only within `stoppable`, or if the caller says how
 * much `work` it is about to ask for, and that is little.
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

/** zlib in JavaScript. Unlike Node's, it has Mercurial's bytes, and can stream without waiting. */
export const pako = lazyLibrary<typeof Pako>('pako');
