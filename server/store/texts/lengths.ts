import type { Rev } from '../../base/text/bytes.js';
import { forEachHunk } from '../delta.js';
import type { RevlogIndex } from '../revlog-index.js';

/** Finds the lengths of texts from their chunks, for an index of version 0, which records none. */
export class TextLengths {
  private readonly known = new Map<Rev, number>();

  constructor(
    private readonly index: RevlogIndex,
    private readonly chunk: (rev: Rev) => Buffer,
  ) {}

  of(rev: Rev): number {
    const { index, known } = this;
    const chain: Rev[] = [];
    for (let at: Rev | undefined = rev; at !== undefined && !known.has(at); at = index.deltaBase(at)) chain.push(at);
    for (const at of chain.reverse()) known.set(at, this.fromChunk(at));
    return known.get(rev) as number;
  }

  /** The length of its delta's base must be known. */
  private fromChunk(rev: Rev): number {
    const [base, chunk] = [this.index.deltaBase(rev), this.chunk(rev)];
    if (base === undefined) return chunk.length;
    let length = this.known.get(base) as number;
    forEachHunk(chunk, length, (start, end, _at, added) => (length += added - (end - start)));
    return length;
  }
}
