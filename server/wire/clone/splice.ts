import { HgwebError } from '../../base/errors.js';
import { EMPTY } from '../../base/text/bytes.js';
import type { Body } from '../../http/message.js';
import { asStream, readWhole } from '../../http/streams.js';
import type { ClonePlan } from './plan.js';

/*
 * A clone is one changegroup, spliced from cached ranges of history. A changegroup has all of its changesets first,
 * then all manifests, then all files. So each range is stored as those sections, and the client gets the first section
 * of every range, then the second section of every range, and so on.
 *
 * In a range's body, a section is a series of frames (a 32-bit length, and that many bytes) and a zero. Only the
 * frames' contents are sent.
 */
const LENGTH_BYTES = 4;

/** The body of a range. */
export function* encodeSections(sections: readonly Iterable<Buffer>[]): Generator<Buffer> {
  for (const section of sections) {
    for (const chunk of section) {
      const length = Buffer.alloc(LENGTH_BYTES);
      length.writeUInt32BE(chunk.length);
      if (chunk.length > 0) yield* [length, chunk];
    }
    yield Buffer.alloc(LENGTH_BYTES);
  }
}

/** Reads the body of a range, one section at a time. */
class SectionReader {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private unread: Uint8Array = EMPTY;

  constructor(body: Body) {
    this.chunks = asStream(body)[Symbol.asyncIterator]();
  }

  private async *take(count: number): AsyncGenerator<Uint8Array> {
    for (let left = count; left > 0;) {
      while (this.unread.length === 0) {
        const next = await this.chunks.next();
        if (next.done) throw new HgwebError('internal', 'a range of the clone ended early');
        this.unread = next.value;
      }
      const part = this.unread.subarray(0, left);
      this.unread = this.unread.subarray(part.length);
      left -= part.length;
      yield part;
    }
  }

  async *section(isLast: boolean): AsyncGenerator<Uint8Array> {
    for (;;) {
      const length = (await readWhole(this.take(LENGTH_BYTES))).readUInt32BE();
      if (length === 0) break;
      yield* this.take(length);
    }
    // The disk cache stores a body only once a reader has reached its end.
    if (isLast) await this.chunks.next();
  }
}

/** The whole bundle. The caller must discard the bodies afterwards. */
export async function* splice(
  { openings, closing }: ClonePlan,
  ranges: readonly Body[],
  trailer?: Body,
): AsyncGenerator<Uint8Array> {
  const readers = ranges.map((body) => new SectionReader(body));
  for (const [i, opening] of openings.entries()) {
    yield opening;
    for (const reader of readers) yield* reader.section(i === openings.length - 1);
  }
  yield closing;
  if (trailer) yield* asStream(trailer);
}
