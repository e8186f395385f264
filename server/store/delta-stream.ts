import { EMPTY } from '../base/text/bytes.js';
import { checkpoint } from '../base/work/interrupt.js';
import { badDelta, HUNK_HEADER } from './delta.js';

/** Takes bytes from the front of a series of pieces. */
class PieceReader {
  private readonly pieces: Iterator<Buffer>;
  private current: Buffer = EMPTY;

  constructor(pieces: Iterable<Buffer>) {
    this.pieces = pieces[Symbol.iterator]();
  }

  get ended(): boolean {
    while (this.current.length === 0) {
      const next = this.pieces.next();
      if (next.done) return true;
      this.current = next.value;
    }
    return false;
  }

  *take(count: number): Generator<Buffer> {
    for (let left = count; left > 0;) {
      if (this.ended) throw badDelta();
      const part = this.current.subarray(0, left);
      this.current = this.current.subarray(part.length);
      left -= part.length;
      yield part;
    }
  }

  skip(count: number): void {
    const parts = this.take(count);
    while (!parts.next().done) checkpoint();
  }
}

/** Applies a delta without holding the whole delta or its base in memory. delta.ts has the format. */
export function* patchPieces(base: Iterable<Buffer>, baseLength: number, delta: Iterable<Buffer>): Generator<Buffer> {
  const old = new PieceReader(base);
  const hunks = new PieceReader(delta);
  let reached = 0;
  while (!hunks.ended) {
    const header = Buffer.concat([...hunks.take(HUNK_HEADER)]);
    const start = header.readUInt32BE(0);
    const end = header.readUInt32BE(4);
    if (start < reached || end < start || end > baseLength) throw badDelta();
    yield* old.take(start - reached);
    old.skip(end - start);
    yield* hunks.take(header.readUInt32BE(8));
    reached = end;
  }
  yield* old.take(baseLength - reached);
}
