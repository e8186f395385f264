import { HgwebError } from './errors.js';

/**
 * Commands read synchronously, so nothing can stop them from outside without losing the thread and
 * its caches. Instead, every long loop calls `checkpoint`, which throws once the work is unwanted.
 */
let unwanted: ((isLong: boolean) => boolean) | undefined;
let calls = 0;

const CALLS_PER_CHECK = 32;

/** Work without a checkpoint on more bytes than this may hold a thread for tens of milliseconds. */
const SHORT_WORK = 1 << 20;

/** `test` is told whether long work without a checkpoint is about to begin. */
export function interruptWhen(test: typeof unwanted): void {
  unwanted = test;
}

export function tookTooLong(): HgwebError {
  return new HgwebError('interrupted', 'this request took too long and was stopped');
}

/** Call this in each round of a long loop: it throws after the deadline, or if the client left. */
export function checkpoint(): void {
  if (++calls < CALLS_PER_CHECK) return;
  calls = 0;
  if (unwanted?.(false)) throw tookTooLong();
}

/**
 * @internal Call this before work that has no checkpoint, with about how many bytes it goes through,
 * or Infinity if that is unknown. A thread that must stay quick then leaves the request to another.
 */
export function expectWork(bytes: number): void {
  if (bytes > SHORT_WORK && unwanted?.(true)) throw tookTooLong();
}
