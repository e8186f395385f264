/** What a thread's memory is used for. `held` waits for a client, and `work` belongs to the task that is running. */
const USES = ['caches', 'held', 'work'] as const;
export type Use = (typeof USES)[number];

const KIB = 1024;
export const MOST_THREADS = 1024;

/**
 * The memory that each thread of a server has reserved. The counters are in shared memory, so any thread can read the
 * total without a message. Each thread has its own row, so that the row of one that died can be cleared.
 */
export class Ledger {
  constructor(
    readonly counters = new Int32Array(
      new SharedArrayBuffer(MOST_THREADS * USES.length * Int32Array.BYTES_PER_ELEMENT),
    ),
  ) {}

  set(thread: number, use: Use, bytes: number): void {
    Atomics.store(this.counters, USES.indexOf(use) * MOST_THREADS + thread, Math.ceil(bytes / KIB));
  }

  clear(thread: number): void {
    for (const use of USES) this.set(thread, use, 0);
  }

  total(use: Use): number {
    const start = USES.indexOf(use) * MOST_THREADS;
    let sum = 0;
    for (let i = start; i < start + MOST_THREADS; i++) sum += this.counters[i];
    return sum * KIB;
  }
}
