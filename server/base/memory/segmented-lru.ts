import { LRUCache } from 'lru-cache';

/** The protected segment's share. When it is full, its least recently used entry goes back on probation. */
const PROTECTED_SHARE = 7 / 8;

interface LruEntry<V> {
  readonly key: string;
  readonly value: V;
  readonly size: number;
}

/** It only keeps the order and the total size; `SegmentedLru` does the evicting. */
const newSegment = <V>(): LRUCache<string, LruEntry<V>> =>
  new LRUCache({ maxSize: Number.MAX_SAFE_INTEGER, sizeCalculation: ({ size }) => size });

/**
 * A cache that a scan cannot flush. A new entry is on probation, and a hit moves it to the protected segment. Eviction
 * takes from probation first, so entries that are used once only displace each other.
 */
export class SegmentedLru<V> {
  private readonly probation = newSegment<V>();
  private readonly protected = newSegment<V>();

  /** Probation may also use whatever the protected segment leaves free, up to `maxProbation`. */
  constructor(
    private maxSize: number,
    private readonly maxProbation = Infinity,
  ) {}

  get size(): number {
    return this.probation.calculatedSize + this.protected.calculatedSize;
  }

  get(key: string): V | undefined {
    const known = this.protected.get(key);
    if (known) return known.value;
    const entry = this.probation.peek(key);
    if (entry) this.set(key, entry.value, entry.size, true);
    return entry?.value;
  }

  /** Adds or replaces an entry. `size` must be a positive integer. */
  set(key: string, value: V, size: number, isProtected = this.protected.has(key)): void {
    if (size > this.maxSize) return this.delete(key);
    if (isProtected) this.probation.delete(key);
    else this.protected.delete(key);
    (isProtected ? this.protected : this.probation).set(key, { key, value, size });
    this.evict();
  }

  delete(key: string): void {
    if (!this.probation.delete(key)) this.protected.delete(key);
  }

  resize(maxSize: number): void {
    this.maxSize = maxSize;
    this.evict();
  }

  clear(): void {
    this.probation.clear();
    this.protected.clear();
  }

  private evict(): void {
    const { probation, maxSize } = this;
    while (this.protected.calculatedSize > maxSize * PROTECTED_SHARE) {
      const demoted = this.protected.pop() as LruEntry<V>;
      probation.set(demoted.key, demoted);
    }
    // The newest entry is evicted last. Otherwise one that is larger than probation could never get a hit.
    while (probation.size > 1 && probation.calculatedSize > this.maxProbation) probation.pop();
    while (this.size > maxSize) (probation.size > 1 || this.protected.size === 0 ? probation : this.protected).pop();
  }
}
