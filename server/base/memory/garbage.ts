import { getHeapStatistics } from 'node:v8';

/*
 * Buffers lie outside the heap, where V8 lets 64 MiB of dead ones pile up in each thread before it looks. The allocator
 * seldom gives that back. A quick collection now and then keeps a download, or a page of many texts, flat.
 */
const BYTES_BETWEEN_COLLECTIONS = 4 << 20;

/** `gc` is there only in our own server, not where another program embeds us. */
const engine = globalThis as { gc?: (options?: { type: 'minor' }) => void };

/** What outlives a quick collection may grow by so many bytes, or by that share of itself, before all is collected. */
export interface Slack {
  readonly bytes: number;
  readonly share: number;
}

let allocated = 0;
let slack: Slack | undefined;
let leastHeld = Infinity;
let isOver = false;

/** With none, V8 decides. */
export function allowGarbage(given: Slack | undefined): void {
  slack = given;
}

function heldBytes(): number {
  const { used_heap_size, external_memory } = getHeapStatistics();
  return used_heap_size + external_memory;
}

/** Takes tens of milliseconds. */
export function collectAll(): void {
  engine.gc?.();
  // Buffers are freed on another thread, which the next collection waits for.
  engine.gc?.({ type: 'minor' });
  leastHeld = heldBytes();
}

/** Notes a buffer that will soon be garbage. */
export function noteGarbage(bytes: number): void {
  allocated += bytes;
  if (allocated < BYTES_BETWEEN_COLLECTIONS || !engine.gc) return;
  allocated = 0;
  engine.gc({ type: 'minor' });
  if (!slack) return;
  const held = heldBytes();
  leastHeld = Math.min(leastHeld, held);
  const wasOver = isOver;
  isOver = held - leastHeld > Math.max(slack.bytes, getHeapStatistics().used_heap_size * slack.share);
  // The first time, the figure may still have the buffers that a collection has just let go.
  if (isOver && wasOver) collectAll();
}

/** Notes that a chunk of a stream has passed. */
export function noteStreamed(chunk: Uint8Array | undefined): void {
  noteGarbage(chunk?.length ?? 0);
}
