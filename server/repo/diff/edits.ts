import { fromBytes } from '../../base/bytes.js';
import { splitLines } from '../../base/text.js';
import { LineTable, withoutIgnoredSpace, type Lines, type WhiteSpace } from './lines.js';
import { BLOCK_FIELDS, matchLines } from './match.js';

/** Old lines [aStart, aEnd) stand against new lines [bStart, bEnd). */
export interface Span {
  readonly kind: 'equal' | 'changed' | 'ignored';
  readonly aStart: number;
  readonly aEnd: number;
  readonly bStart: number;
  readonly bEnd: number;
}

/** A text whose lines can be had by position. */
export class LinedText {
  readonly numbers: Lines;
  private readonly offsets: Int32Array;

  constructor(
    private readonly bytes: Buffer,
    table: LineTable,
  ) {
    this.numbers = table.split(bytes);
    this.offsets = new Int32Array(this.numbers.length + 1);
    for (let i = 0; i < this.numbers.length; i++)
      this.offsets[i + 1] = this.offsets[i] + table.lengths[this.numbers[i]];
  }

  get length(): number {
    return this.numbers.length;
  }

  slice(start: number, end: number): Buffer {
    return this.bytes.subarray(this.offsets[start], this.offsets[end]);
  }

  offsetOf(line: number): number {
    return this.offsets[line];
  }

  text(start: number, end: number): string {
    return fromBytes(this.bytes, this.offsets[start], this.offsets[end]);
  }

  lines(start: number, end: number): string[] {
    return start < end ? splitLines(this.text(start, end)) : [];
  }
}

function withoutBlankLines(text: string, options: WhiteSpace): string {
  const spaced = withoutIgnoredSpace(text, { ...options, ignorewseol: false });
  const dense = spaced.split('\n').filter(Boolean).join('\n');
  return withoutIgnoredSpace(dense, { ...options, ignorews: false, ignorewsamount: false });
}

/** Cuts two texts into spans that are equal, changed, or changed in a way the options ignore. */
export function compareLines(
  before: Buffer,
  after: Buffer,
  options: WhiteSpace,
): { a: LinedText; b: LinedText; spans: Span[] } {
  const table = new LineTable(options);
  const a = new LinedText(before, table);
  const b = new LinedText(after, table);
  const blocks = matchLines(table.comparable(a.numbers), table.comparable(b.numbers), table.size);
  const spans: Span[] = [];
  for (let at = 0, aStart = 0, bStart = 0; at < blocks.length; at += BLOCK_FIELDS) {
    const [aEnd, bEnd, length] = [blocks[at], blocks[at + 1], blocks[at + 2]];
    if (aStart < aEnd || bStart < bEnd) {
      const ignored =
        options.ignoreblanklines &&
        withoutBlankLines(a.text(aStart, aEnd), options) === withoutBlankLines(b.text(bStart, bEnd), options);
      spans.push({ kind: ignored ? 'ignored' : 'changed', aStart, aEnd, bStart, bEnd });
    }
    aStart = aEnd + length;
    bStart = bEnd + length;
    spans.push({ kind: 'equal', aStart: aEnd, aEnd: aStart, bStart: bEnd, bEnd: bStart });
  }
  return { a, b, spans };
}
