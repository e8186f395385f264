import { LRUCache } from 'lru-cache';
import { Ring } from './ring.js';

const DEFAULT_BYTES = 64 << 20;
/** What the key, the bookkeeping and a small wrapper object cost, beside the value itself. */
const ENTRY_OVERHEAD = 256;
/**
 * Bytes as the store has them are cheap to read again, and what is on trial may never be wanted again, so neither may push
 * out what took work to derive. Nor may that push out what took seconds.
 */
const SHARES = { bulk: 0.18, trial: 0.05, derived: 0.57, costly: 0.2 };
/** From a sweep that read over half of the usual `bulk`, until the thread's budget next changes. */
const SWEPT_SHARES = { bulk: 0.4, trial: 0.03, derived: 0.47, costly: 0.1 };
const POOLS = ['trial', 'derived', 'costly'] as const;

type Pool = (typeof POOLS)[number];

let budget = DEFAULT_BYTES;
let shares = SHARES;
const budgetOf = (part: keyof typeof SHARES): number => Math.max(1, Math.floor(budget * shares[part]));
export const derivedBudget = (): number => budgetOf('derived');
const emptyPool = (pool: Pool): LRUCache<string, object> => new LRUCache({ maxSize: budgetOf(pool) });

/** The store's pages and texts. */
export const bulk = new Ring(budgetOf('bulk'));
const pools = { trial: emptyPool('trial'), derived: emptyPool('derived'), costly: emptyPool('costly') };
let lastId = 0;

function divide(bytes: number, given: typeof SHARES): void {
  [budget, shares] = [bytes, given];
  bulk.resize(budgetOf('bulk'));
  for (const pool of POOLS) {
    const kept = pools[pool].dump();
    pools[pool] = emptyPool(pool);
    pools[pool].load(kept);
  }
}

/** Bounds all of this thread's caches together. */
export function setCacheBudget(bytes: number): void {
  if (Math.floor(bytes) !== budget) divide(Math.floor(bytes), SHARES);
}

let sweeps = 0;

export const isSweeping = (): boolean => sweeps > 0;

/**
 * @internal For work that reads each file of a tree once, and is likely to be asked for again. What it opens is not put
 * on trial, where it would be gone before the next time. `work` says how many bytes it read.
 */
export function sweep<T>(work: () => [result: T, bytes: number]): T {
  sweeps++;
  try {
    const [result, bytes] = work();
    if (shares === SHARES && bytes > bulk.size / 2) divide(budget, SWEPT_SHARES);
    return result;
  } finally {
    sweeps--;
  }
}

/** A number that no other object in this thread has, for use in cache keys. */
export function uniqueId(): number {
  return ++lastId;
}

/** One kind of value. Among all kinds in a pool, the least recently used goes first. */
export class Cache<T extends object> {
  private readonly prefix = `${uniqueId()}:`;

  constructor(
    private readonly sizeOf: (value: T) => number,
    private readonly pool: Pool = 'derived',
  ) {}

  get(key: string): T | undefined {
    return pools[this.pool].get(this.prefix + key) as T | undefined;
  }

  /** Stores a value, or weighs anew one that has grown. */
  set(key: string, value: T): T {
    const [name, pool] = [this.prefix + key, pools[this.pool]];
    pool.delete(name);
    pool.set(name, value, { size: Math.ceil(this.sizeOf(value)) + ENTRY_OVERHEAD });
    return value;
  }

  /** Whether a value leaves room for others. */
  takes(value: T): boolean {
    return this.sizeOf(value) < pools[this.pool].maxSize / 4;
  }

  delete(key: string): void {
    pools[this.pool].delete(this.prefix + key);
  }

  ensure(key: string, compute: () => T): T {
    return this.get(key) ?? this.set(key, compute());
  }
}
