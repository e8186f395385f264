import { LRUCache } from 'lru-cache';

const DEFAULT_BYTES = 64 << 20;
/** What the key, the bookkeeping and a small wrapper object cost, beside the value itself. */
const ENTRY_OVERHEAD = 256;

/**
 * Each part of the budget has its own line for eviction. Bytes as the store has them stream through
 * by the megabyte and are cheap to read again, so they must not push out what took work to derive.
 */
const SHARES = { bulk: 0.4, derived: 0.6 };
type Part = keyof typeof SHARES;

let budget = DEFAULT_BYTES;
const partOf = (part: Part): LRUCache<string, object> =>
  new LRUCache({ maxSize: Math.max(1, Math.floor(budget * SHARES[part])) });
const parts = { bulk: partOf('bulk'), derived: partOf('derived') };
let lastId = 0;

/** Bounds all of this thread's caches together. */
export function setCacheBudget(bytes: number): void {
  if (bytes === budget) return;
  budget = bytes;
  for (const part of Object.keys(parts) as Part[]) {
    const kept = parts[part].dump();
    (parts[part] = partOf(part)).load(kept);
  }
}

export function cacheBudget(): number {
  return budget * SHARES.derived;
}

/** A number that no other object in this thread has, for use in cache keys. */
export function uniqueId(): number {
  return ++lastId;
}

/** One kind of cached value. Within its part of the budget, the least recently used goes first. */
export class Cache<T extends object> {
  private readonly prefix = `${uniqueId()}:`;

  constructor(
    private readonly sizeOf: (value: T) => number,
    private readonly part: Part = 'derived',
  ) {}

  get(key: string): T | undefined {
    return parts[this.part].get(this.prefix + key) as T | undefined;
  }

  /** Stores a value, or weighs anew one that has grown. */
  set(key: string, value: T): T {
    const entries = parts[this.part];
    entries.delete(this.prefix + key);
    entries.set(this.prefix + key, value, { size: Math.ceil(this.sizeOf(value)) + ENTRY_OVERHEAD });
    return value;
  }

  ensure(key: string, compute: () => T): T {
    return this.get(key) ?? this.set(key, compute());
  }
}
