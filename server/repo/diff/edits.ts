import { fromBytes } from '../../base/text/bytes.js';
import { splitLines } from '../../base/text/text.js';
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

  /** The lines at the start and the end that are the same as those of `similar` are not read again. */
  constructor(
    private readonly bytes: Buffer,
    table: LineTable,
    similar?: LinedText,
  ) {
    const [head, tail] = similar?.linesSharedWith(bytes) ?? [0, 0];
    const middle: number[] = [];
    const tailBytes = similar ? similar.bytes.length - similar.offsets[similar.length - tail] : 0;
    table.scan(bytes, similar?.offsets[head] ?? 0, bytes.length - tailBytes, middle);
    const numbers = (this.numbers = new Int32Array(head + middle.length + tail));
    numbers.set(middle, head);
    if (similar) {
      numbers.set(similar.numbers.subarray(0, head));
      numbers.set(similar.numbers.subarray(similar.length - tail), head + middle.length);
    }
    const offsets = (this.offsets = new Int32Array(numbers.length + 1));
    const { lengths } = table;
    for (let i = 0, at = 0; i < numbers.length; i++) offsets[i + 1] = at += lengths[numbers[i]];
  }

  /** How many whole lines another text has in common with this one, at its start and at its end. */
  private linesSharedWith(other: Buffer): [head: number, tail: number] {
    const { bytes, offsets, length } = this;
    /** The most lines, up to `most`, for which a test holds; it is asked only about those not yet known. */
    const search = (most: number, holds: (known: number, count: number) => boolean): number => {
      let [low, high] = [0, most];
      while (low < high) {
        const count = (low + high + 1) >> 1;
        if (holds(low, count)) low = count;
        else high = count - 1;
      }
      return low;
    };
    // The last line may lack its newline, and so be only the start of one of theirs.
    const head = search(
      length - 1,
      (known, count) =>
        offsets[count] <= other.length &&
        bytes.compare(other, offsets[known], offsets[count], offsets[known], offsets[count]) === 0,
    );
    const shift = other.length - bytes.length;
    // The newline before the tail is compared too, so that theirs starts a line as well.
    const tail = search(length - head - 1, (known, count) => {
      const [from, to] = [offsets[length - count] - 1, offsets[length - known]];
      return from + shift >= offsets[head] && bytes.compare(other, from + shift, to + shift, from, to) === 0;
    });
    return [head, tail];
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
  const b = new LinedText(after, table, a);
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
