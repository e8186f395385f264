import { HgwebError } from '../errors.js';

/*
 * Large answers stay in memory for as long as their clients take to read them. All threads count
 * those against one budget: each has a slot of its own, so that one that dies leaves no debt.
 */

/** Smaller things are bounded well enough by the limits on connections and streams. */
const WORTH_COUNTING = 1 << 20;
const KIB = 1024;
const MOST_THREADS = 1024;

export interface HeldAccount {
  /** KiB held, for each thread. */
  readonly slots: Int32Array;
  readonly slot: number;
}

let account: HeldAccount = {
  slots: new Int32Array(new SharedArrayBuffer(MOST_THREADS * Int32Array.BYTES_PER_ELEMENT)),
  slot: 0,
};
let budget = Infinity;

export function setHeldBudget(bytes: number): void {
  budget = bytes;
}

/** An empty account for a worker, which replaces that of any earlier one with its number. */
export function accountForWorker(index: number): HeldAccount {
  const slot = 1 + (index % (MOST_THREADS - 1));
  Atomics.store(account.slots, slot, 0);
  return { slots: account.slots, slot };
}

export function useAccount(given: HeldAccount): void {
  account = given;
}

/** Counts some bytes as held, and returns the function that ends that. One thing alone always fits. */
export function hold(bytes: number): (() => void) | undefined {
  if (bytes <= WORTH_COUNTING) return undefined;
  const { slots, slot } = account;
  const held = slots.reduce((sum, amount) => sum + amount) * KIB;
  if (held > 0 && held + bytes > budget) {
    throw new HgwebError('busy', 'large answers under way have taken all of web.max-held-size; try again shortly');
  }
  const amount = Math.ceil(bytes / KIB);
  Atomics.add(slots, slot, amount);
  return () => void Atomics.sub(slots, slot, amount);
}
