import { Triples } from '../base/collections.js';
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
/** An index records a text's length as a signed 32-bit number. */
const LONGEST_TEXT = 2 ** 31 - 1;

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

const BASE = -1;

/** Texts as piece tables, one after another. A piece is (source, start, length); its source is a delta's index or BASE. */
class PieceTables {
  readonly pieces = new Triples();
  /** Where each table starts in `pieces`, and where the last one ends. */
  readonly starts = [0];

  get count(): number {
    return this.starts.length - 1;
  }

  clear(): this {
    this.pieces.length = 0;
    this.starts.length = 1;
    return this;
  }

  endTable(): void {
    this.starts.push(this.pieces.length);
  }
}

/** A long chain has many megabytes of pieces, so this thread reuses their memory, up to this many integers. */
const MOST_REUSED = 1 << 20;
let reused: [PieceTables, PieceTables] | undefined;

/** Joins tables `first` and `first + 1`: each piece that the later takes from its base becomes the pieces of that base. */
function compose({ pieces: { values }, starts }: PieceTables, first: number, result: Triples): void {
  const [later, end] = [starts[first + 1], starts[first + 2]];
  let index = starts[first];
  spend(end - index);
  let position = 0;
  for (let i = later; i < end; i += 3) {
    if (values[i] !== BASE) {
      result.push(values[i], values[i + 1], values[i + 2]);
      continue;
    }
    for (let from = values[i + 1], left = values[i + 2]; left > 0;) {
      for (; position + values[index + 2] <= from; index += 3) position += values[index + 2];
      const skip = from - position;
      const length = Math.min(left, values[index + 2] - skip);
      result.push(values[index], values[index + 1] + skip, length);
      from += length;
      left -= length;
    }
  }
}

/** Gives each delta its table, and returns the length of the last text. */
function addTables(tables: PieceTables, deltas: readonly Buffer[], firstLength: number): number {
  const { pieces } = tables;
  let size = firstLength;
  deltas.forEach((delta, source) => {
    const baseLength = size;
    let kept = 0;
    forEachHunk(delta, baseLength, (start, end, at, length) => {
      if (start > kept) pieces.push(BASE, kept, start - kept);
      if (length > 0) pieces.push(source, at, length);
      size += length - (end - start);
      kept = end;
    });
    if (size > LONGEST_TEXT) throw badDelta();
    if (baseLength > kept) pieces.push(BASE, kept, baseLength - kept);
    tables.endTable();
  });
  return size;
}

/** Applies a chain of deltas. They are folded into one first, so the text is copied only once. */
export function applyDeltas(base: Buffer, deltas: readonly Buffer[]): Buffer {
  if (deltas.length === 0) return base;
  let [level, next] = reused ?? [new PieceTables(), new PieceTables()];
  reused = undefined;
  const size = addTables(level.clear(), deltas, base.length);
  for (; level.count > 1; [level, next] = [next, level]) {
    next.clear();
    // A last table with no partner is joined with one that takes all of it.
    if (level.count % 2 === 1) {
      if (size > 0) level.pieces.push(BASE, 0, size);
      level.endTable();
    }
    for (let first = 0; first < level.count; first += 2) {
      compose(level, first, next.pieces);
      next.endTable();
    }
  }

  const { values, length: count } = level.pieces;
  const text = Buffer.allocUnsafeSlow(size);
  for (let i = 0, filled = 0; i < count; i += 3) {
    const source = values[i] === BASE ? base : deltas[values[i]];
    const start = values[i + 1];
    const length = values[i + 2];
    if (length > SHORT_COPY) source.copy(text, filled, start, start + length);
    else for (let k = 0; k < length; k++) text[filled + k] = source[start + k];
    filled += length;
  }
  if (values.length + next.pieces.values.length <= MOST_REUSED) reused = [level, next];
  return text;
}
