import { getHeapStatistics } from 'node:v8';

/*
 * Buffers lie outside the heap, and V8 lets 64 MiB of dead ones pile up in each thread before it collects. The allocator
 * seldom returns that memory to the system. So the code that allocates buffers reports them, and we collect earlier.
 */
const BYTES_BETWEEN_MINOR_COLLECTIONS = 4 << 20;
/** What survives minor collections may grow by this much, or by this share of the heap, before a full collection. */
const SLACK = { bytes: 12 << 20, share: 1 / 4 };

/** `gc` exists only under `hgweb serve`. In a program that embeds us, V8 alone decides. */
const engine = globalThis as { gc?: (options?: { type: 'minor' }) => void };

/** This thread's heap and buffers, as V8 counts them. Unlike the resident size, this falls when garbage is collected. */
export function allocatedBytes(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

export class GarbageCollector {
  /** Off on a main thread that computes pages, where a full collection would stall every request. */
  runsFullCollections = false;
  private sinceCollection = 0;
  private leastAllocated = Infinity;

  /** Takes tens of milliseconds. */
  collectAll(): void {
    engine.gc?.();
    // Buffers are freed on another thread, and the next collection waits for that.
    engine.gc?.({ type: 'minor' });
    this.leastAllocated = allocatedBytes();
  }

  /** Reports bytes that will soon be garbage. */
  note(bytes: number): void {
    this.sinceCollection += bytes;
    if (this.sinceCollection < BYTES_BETWEEN_MINOR_COLLECTIONS || !engine.gc) return;
    this.sinceCollection = 0;
    engine.gc({ type: 'minor' });
    if (!this.runsFullCollections || !this.hasGrown()) return;
    // The first figure may include buffers that are still being freed.
    engine.gc({ type: 'minor' });
    if (this.hasGrown()) this.collectAll();
  }

  private hasGrown(): boolean {
    const allocated = allocatedBytes();
    this.leastAllocated = Math.min(this.leastAllocated, allocated);
    return allocated - this.leastAllocated > Math.max(SLACK.bytes, getHeapStatistics().used_heap_size * SLACK.share);
  }
}
