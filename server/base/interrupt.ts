import { HgwebError } from './errors.js';

/**
 * Commands read synchronously, so nothing can stop them from outside without losing the thread and
 * its caches. Instead, every long loop calls `checkpoint`, which throws once the work is unwanted.
 */
let unwanted: (() => boolean) | undefined;
let calls = 0;

const CALLS_PER_CHECK = 32;

export function interruptWhen(test: (() => boolean) | undefined): void {
  unwanted = test;
}

export function tookTooLong(): HgwebError {
  return new HgwebError('interrupted', 'this request took too long and was stopped');
}

/** Call this in each round of a long loop: it throws after the deadline, or if the client left. */
export function checkpoint(): void {
  if (++calls < CALLS_PER_CHECK) return;
  calls = 0;
  if (unwanted?.()) throw tookTooLong();
}
