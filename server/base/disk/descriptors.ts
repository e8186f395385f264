import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { busy, systemCode } from '../errors.js';

/** More than loading any one library opens at once, plus a margin for what other threads open meanwhile. */
const DESCRIPTORS_NEEDED = 16;

/**
 * Throws if file descriptors are running out. Call it before loading a module lazily: Node treats a file that it cannot
 * open as missing, and caches that result until the process ends.
 */
export function assertDescriptorsFree(): void {
  const held: number[] = [];
  try {
    while (held.length < DESCRIPTORS_NEEDED) held.push(openSync(devNull, 'r'));
  } catch (error) {
    throw busy('file-descriptors', `the server is short of file descriptors (${systemCode(error)}); try again`);
  } finally {
    for (const descriptor of held) closeSync(descriptor);
  }
}
