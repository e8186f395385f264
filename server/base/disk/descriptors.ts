import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { HgwebError, systemCode } from '../errors.js';

/** More than loading any one library holds open at once, with some to spare for what other threads open meanwhile. */
const DESCRIPTORS_NEEDED = 16;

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
