import { holdMemory } from '../memory/budget.js';
import { asBuffer } from '../text/bytes.js';
import { checkpoint } from '../work/interrupt.js';

/** Large enough that the overhead of a chunk is small beside the work on its bytes. */
export const CHUNK_SIZE = 256 << 10;

/** Joins small pieces and splits large ones into chunks near `size`. A large piece's memory is reserved meanwhile. */
export function* batched(pieces: Iterable<Uint8Array>, size = CHUNK_SIZE): Generator<Buffer> {
  let waiting: Uint8Array[] = [];
  let length = 0;
  for (const piece of pieces) {
    const reservation = holdMemory(piece.length);
    try {
      for (let at = 0; at < piece.length; at += size) {
        const part = piece.length > size ? piece.subarray(at, at + size) : piece;
        waiting.push(part);
        length += part.length;
        if (length < size) continue;
        yield waiting.length === 1 ? asBuffer(part) : Buffer.concat(waiting, length);
        waiting = [];
        length = 0;
      }
    } finally {
      reservation?.release();
    }
  }
  if (length > 0) yield Buffer.concat(waiting, length);
}

/**
 * Yields the bytes [start, end) of some pieces. It reads every piece, and yields the last part only after `finish` has
 * returned, so a client that receives every byte has received verified bytes.
 */
export function* checkedRange(
  pieces: Iterable<Buffer>,
  start: number,
  end: number,
  finish: () => void,
): Generator<Buffer> {
  let last: Buffer | undefined;
  let at = 0;
  for (const piece of pieces) {
    checkpoint();
    const part = piece.subarray(Math.max(0, start - at), Math.max(0, end - at));
    at += piece.length;
    if (part.length === 0) continue;
    if (last) yield last;
    last = part;
  }
  finish();
  if (last) yield last;
}
