import { LRUCache } from 'lru-cache';

const DEFAULT_BYTES = 64 << 20;
/** What the key, the bookkeeping and a small wrapper object cost, beside the value itself. */
const ENTRY_OVERHEAD = 256;

let budget = DEFAULT_BYTES;
let entries = new LRUCache<string, object>({ maxSize: budget });
let lastId = 0;

/** Bounds all of this thread's caches together. */
export function setCacheBudget(bytes: number): void {
  if (bytes === budget) return;
  budget = bytes;
  const kept = entries.dump();
  entries = new LRUCache({ maxSize: Math.max(1, Math.floor(bytes)) });
  entries.load(kept);
}

export function cacheBudget(): number {
  return budget;
}

/** A number that no other object in this thread has, for use in cache keys. */
export function uniqueId(): number {
  return ++lastId;
}

/** One kind of cached value. All kinds share a budget, and the least recently used goes first. */
export class Cache<T extends object> {
  private readonly prefix = `${uniqueId()}:`;

  constructor(private readonly sizeOf: (value: T) => number) {}

  get(key: string): T | undefined {
    return entries.get(this.prefix + key) as T | undefined;
  }

  /** Stores a value, or weighs anew one that has grown. */
  set(key: string, value: T): T {
    entries.delete(this.prefix + key);
    entries.set(this.prefix + key, value, { size: Math.ceil(this.sizeOf(value)) + ENTRY_OVERHEAD });
    return value;
  }

  ensure(key: string, compute: () => T): T {
    return this.get(key) ?? this.set(key, compute());
  }
}
