import { resources } from '../work/resources.js';
import { LARGE_ALLOCATION, type Reservation } from './account.js';

/* How the code that reads and renders takes part in the memory budget. account.ts does the counting. */

/** Call this before one step allocates about `bytes`. It throws a 503 if they do not fit into `web.memory`. */
export function expectMemory(bytes: number): void {
  if (bytes > LARGE_ALLOCATION) resources().memory.reserveForTask(bytes);
}

/** Reserves bytes that a stream keeps between its chunks. Release them in a `finally`. */
export function holdMemory(bytes: number): Reservation | undefined {
  return bytes > LARGE_ALLOCATION ? resources().memory.hold(bytes) : undefined;
}

/** Whether so many bytes would not fit even on an idle server. */
export function isBeyondBudget(bytes: number): boolean {
  return bytes > resources().memory.limits.shared;
}

/** Reports a buffer that will soon be garbage. */
export function noteGarbage(bytes: number): void {
  resources().memory.garbage.note(bytes);
}
