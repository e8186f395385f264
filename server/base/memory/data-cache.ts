import { LRUCache } from 'lru-cache';
import { Ring } from './ring.js';
import { SegmentedLru } from './segmented-lru.js';

const DEFAULT_BYTES = 64 << 20;
/** Raw bytes are cheap to read again, so they have their own share, and cannot evict expensive derived values. */
const RING_SHARE = 1 / 4;
const RECENT_SHARE = 1 / 16;
/** One request may look up thousands of files in a few huge manifests. They are cached over the limit while in use. */
const OVERSIZED = { max: 6, maxSize: 256 << 20, ttl: 1000 };

/** One thread's cache of what it has read from repositories. `web.cache-size` is divided among the threads. */
export class DataCache {
  /** Pages of data files, deltas, and the texts that delta chains start from. */
  readonly ring = new Ring(0);
  /** The texts that were last asked for. In `ring`, each would evict hundreds of deltas, which cost more to make again. */
  readonly recent = new Ring(0);
  /** Texts and deltas that are too large for the ring. */
  readonly oversized = new LRUCache<string, Buffer>({
    ...OVERSIZED,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    sizeCalculation: (bytes) => Math.max(1, bytes.length),
  });
  /** Everything derived from those bytes. `Cache` is the typed way to use it. */
  readonly objects = new SegmentedLru<object>(0);
  /** The size limit of `objects`. */
  maxObjectBytes = 0;

  constructor() {
    this.resize(DEFAULT_BYTES);
  }

  get bytes(): number {
    return this.ring.used + this.recent.used + this.objects.size;
  }

  resize(bytes: number): void {
    this.ring.resize(Math.floor(bytes * RING_SHARE));
    this.recent.resize(Math.floor(bytes * RECENT_SHARE));
    this.maxObjectBytes = bytes - this.ring.size - this.recent.size;
    this.objects.resize(this.maxObjectBytes);
  }

  clear(): void {
    this.ring.clear();
    this.recent.clear();
    this.oversized.clear();
    this.objects.clear();
  }
}
