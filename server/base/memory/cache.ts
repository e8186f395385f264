import { LRUCache } from 'lru-cache';
import { Ring } from './ring.js';

const DEFAULT_BYTES = 64 << 20;
/** What the key, the bookkeeping and a small wrapper object cost, beside the value itself. */
const ENTRY_OVERHEAD = 256;
/** Bytes as the store has them are cheap to read again, so they must not push out what took work to derive. */
const BULK_SHARE = 0.4;

let budget = DEFAULT_BYTES;
const bulkBudget = (): number => Math.floor(budget * BULK_SHARE);
export const derivedBudget = (): number => Math.max(1, budget - bulkBudget());
const emptyCache = (): LRUCache<string, object> => new LRUCache({ maxSize: derivedBudget() });

/** The store's pages and texts. */
export const bulk = new Ring(bulkBudget());
let derived = emptyCache();
let lastId = 0;

/** Bounds all of this thread's caches together. */
export function setCacheBudget(bytes: number): void {
  if (Math.floor(bytes) === budget) return;
  budget = Math.floor(bytes);
  bulk.resize(bulkBudget());
  const kept = derived.dump();
  derived = emptyCache();
  derived.load(kept);
}

/** A number that no other object in this thread has, for use in cache keys. */
export function uniqueId(): number {
  return ++lastId;
}

/** One kind of derived value. Among all kinds, the least recently used goes first. */
export class Cache<T extends object> {
  private readonly prefix = `${uniqueId()}:`;

  constructor(private readonly sizeOf: (value: T) => number) {}

  get(key: string): T | undefined {
    return derived.get(this.prefix + key) as T | undefined;
  }

  /** Stores a value, or weighs anew one that has grown. */
  set(key: string, value: T): T {
    const name = this.prefix + key;
    derived.delete(name);
    derived.set(name, value, { size: Math.ceil(this.sizeOf(value)) + ENTRY_OVERHEAD });
    return value;
  }

  ensure(key: string, compute: () => T): T {
    return this.get(key) ?? this.set(key, compute());
  }
}
