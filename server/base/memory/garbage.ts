const BYTES_BETWEEN_COLLECTIONS = 4 << 20;

let streamed = 0;

/**
 * Notes that a chunk of a stream has passed. Its memory lies outside the heap, where V8 lets 64 MiB
 * pile up in each thread before it looks; a quick collection now and then keeps a download flat.
 * `gc` is there only in our own server, not where another program embeds us.
 */
export function noteStreamed(chunk: Uint8Array | undefined): void {
  streamed += chunk?.length ?? 0;
  if (streamed < BYTES_BETWEEN_COLLECTIONS) return;
  streamed = 0;
  (globalThis as { gc?: (options: { type: 'minor' }) => void }).gc?.({ type: 'minor' });
}
