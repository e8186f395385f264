import { LRUCache } from 'lru-cache';

/*
 * Texts and deltas that are too large for the ring. One answer may look up thousands of files in the same few,
 * so the latest are held beyond the budget, but only for as long as they are in use.
 */
const MOST = 6;
const MOST_BYTES = 256 << 20;
const IDLE_MS = 1000;

const held = new LRUCache<string, Buffer>({
  max: MOST,
  maxSize: MOST_BYTES,
  sizeCalculation: (bytes) => Math.max(1, bytes.length),
});
let sweeper: NodeJS.Timeout | undefined;

export function keepOversized(key: string, bytes: Buffer): void {
  held.set(key, bytes);
  sweeper ??= setTimeout(() => held.clear(), IDLE_MS).unref();
  sweeper.refresh();
}

export function borrowOversized(key: string): Buffer | undefined {
  const bytes = held.size > 0 ? held.get(key) : undefined;
  if (bytes) sweeper?.refresh();
  return bytes;
}
