import { HgwebError } from '../base/errors.js';
import { spend } from '../base/work/interrupt.js';

/*
 * A delta is a series of hunks, in rising order and not overlapping:
 *
 *   0  start of the bytes to replace   (32 bits, big-endian)
 *   4  their end
 *   8  length of the replacement
 *   12 the replacement
 */
export const HUNK_HEADER = 12;

/** Below this, a loop copies faster than a call into the runtime. */
const SHORT_COPY = 48;
const HUNK_WORK = 32;

export function badDelta(): HgwebError {
  return new HgwebError('corrupt', 'a stored delta does not fit its base');
}

/** Calls `visit` for each hunk, once it is known to fit a base of `baseLength` bytes. */
export function forEachHunk(
  delta: Buffer,
  baseLength: number,
  visit: (start: number, end: number, at: number, length: number) => void,
): void {
  let reached = 0;
  for (let at = 0; at < delta.length;) {
    if (at + HUNK_HEADER > delta.length) throw badDelta();
    const start = delta.readUInt32BE(at);
    const end = delta.readUInt32BE(at + 4);
    const length = delta.readUInt32BE(at + 8);
    at += HUNK_HEADER;
    if (start < reached || end < start || end > baseLength || at + length > delta.length) throw badDelta();
    spend(HUNK_WORK);
    visit(start, end, at, length);
    reached = end;
    at += length;
  }
}

export function hunkHeader(start: number, end: number, length: number): Buffer {
  const header = Buffer.allocUnsafe(HUNK_HEADER);
  header.writeUInt32BE(start, 0);
  header.writeUInt32BE(end, 4);
  header.writeUInt32BE(length, 8);
  return header;
}

/** A text as triples of (source, start, length), where the source is a delta's index or BASE. */
type PieceTable = number[];
const BASE = -1;

/** Replaces the pieces that `later` takes from its base with the pieces that make up that base. */
function compose(earlier: PieceTable, later: PieceTable): PieceTable {
  spend(earlier.length + later.length);
  const result: PieceTable = [];
  let index = 0;
  let position = 0;
  for (let i = 0; i < later.length; i += 3) {
    if (later[i] !== BASE) {
      result.push(later[i], later[i + 1], later[i + 2]);
      continue;
    }
    for (let from = later[i + 1], left = later[i + 2]; left > 0;) {
      for (; position + earlier[index + 2] <= from; index += 3) position += earlier[index + 2];
      const skip = from - position;
      const length = Math.min(left, earlier[index + 2] - skip);
      result.push(earlier[index], earlier[index + 1] + skip, length);
      from += length;
      left -= length;
    }
  }
  return result;
}

/** Applies a chain of deltas. They are folded into one first, so the text is copied only once. */
export function applyDeltas(base: Buffer, deltas: readonly Buffer[]): Buffer {
  if (deltas.length === 0) return base;
  let size = base.length;
  let level = deltas.map((delta, source) => {
    const pieces: PieceTable = [];
    const baseLength = size;
    let kept = 0;
    forEachHunk(delta, baseLength, (start, end, at, length) => {
      if (start > kept) pieces.push(BASE, kept, start - kept);
      if (length > 0) pieces.push(source, at, length);
      size += length - (end - start);
      kept = end;
    });
    if (baseLength > kept) pieces.push(BASE, kept, baseLength - kept);
    return pieces;
  });
  while (level.length > 1) {
    const next: PieceTable[] = [];
    for (let i = 0; i < level.length; i += 2)
      next.push(i + 1 < level.length ? compose(level[i], level[i + 1]) : level[i]);
    level = next;
  }

  const [pieces] = level;
  const text = Buffer.allocUnsafeSlow(size);
  for (let i = 0, filled = 0; i < pieces.length; i += 3) {
    const source = pieces[i] === BASE ? base : deltas[pieces[i]];
    const start = pieces[i + 1];
    const length = pieces[i + 2];
    if (length > SHORT_COPY) source.copy(text, filled, start, start + length);
    else for (let k = 0; k < length; k++) text[filled + k] = source[start + k];
    filled += length;
  }
  return text;
}
