import { resources } from '../work/resources.js';

/** What the key, the bookkeeping and a small wrapper object cost, beside the value itself. */
const ENTRY_OVERHEAD = 256;

let lastId = 0;

/** A number that no other object in this thread has, for use in cache keys. */
export function uniqueId(): number {
  return ++lastId;
}

/**
 * Caches one kind of value on the current thread, within `web.cache-size`. The server may evict an entry at any time,
 * and never invalidates one, so a key must name everything that its value depends on.
 *
 * @example
 * const counts = new Cache<{ words: number }>(() => 16);
 * const { words } = counts.ensure(revision.node, () => ({ words: countWords(revision.content()) }));
 */
export class Cache<T extends object> {
  private readonly prefix = `${uniqueId()}:`;

  /** `sizeOf` estimates the bytes that a value takes. */
  constructor(private readonly sizeOf: (value: T) => number) {}

  get(key: string): T | undefined {
    return resources().cache.objects.get(this.prefix + key) as T | undefined;
  }

  /** Stores a value. Call it again for a value that has grown. */
  set(key: string, value: T): T {
    resources().cache.objects.set(this.prefix + key, value, Math.ceil(this.sizeOf(value)) + ENTRY_OVERHEAD);
    return value;
  }

  delete(key: string): void {
    resources().cache.objects.delete(this.prefix + key);
  }

  /** The cached value, which is computed and stored if there is none. */
  ensure(key: string, compute: () => T): T {
    return this.get(key) ?? this.set(key, compute());
  }

  /** @deprecated Whether a value takes less than a quarter of the cache. `set` accepts any value. */
  takes(value: T): boolean {
    return this.sizeOf(value) < resources().cache.maxObjectBytes / 4;
  }
}
