import { EMPTY, NEWLINE } from '../../base/text/bytes.js';
import { LINE_WORK } from '../../base/text/text.js';
import { expectWork, REPLACING_WORK, spend } from '../../base/work/interrupt.js';

export interface WhiteSpace {
  readonly ignorews: boolean;
  readonly ignorewsamount: boolean;
  readonly ignorewseol: boolean;
  readonly ignoreblanklines: boolean;
}

export const EXACT: WhiteSpace = {
  ignorews: false,
  ignorewsamount: false,
  ignorewseol: false,
  ignoreblanklines: false,
};

/** A text as the numbers of its lines: equal lines have equal numbers. */
export type Lines = Int32Array;

/** Removes the white space that the options say not to count. Blank lines are the caller's. */
export function withoutIgnoredSpace(text: string, options: WhiteSpace): string {
  expectWork(LINE_WORK + text.length * REPLACING_WORK);
  let clean = text;
  if (options.ignorews) clean = clean.replace(/[ \t\r]+/g, '');
  else if (options.ignorewsamount) clean = clean.replace(/[ \t\r]+/g, ' ').replaceAll(' \n', '\n');
  return options.ignorewseol ? clean.replace(/(?<![ \t\r\f])[ \t\r\f]+\n/g, '\n') : clean;
}

/** Differs between runs, so that nobody can prepare a file whose lines all collide. */
const SEED = (Math.random() * 2 ** 31) | 0;

const FIRST_SLOTS = 1024;
const PAGE_BYTES = 32 << 10;

/** Gives each distinct line a number, counting from 0. */
export class LineTable {
  readonly lengths: number[] = [];
  private readonly sources: DataView[] = [];
  private viewed: Buffer = EMPTY;
  private view: DataView = new DataView(EMPTY.buffer);
  private readonly starts: number[] = [];
  private readonly hashes: number[] = [];
  /** Open addressing; a slot holds a line's number plus one. */
  private slots = new Int32Array(FIRST_SLOTS);
  private readonly classes: number[] = [];
  private readonly classByText = new Map<string, number>();

  private page: { bytes: Uint8Array; view: DataView; used: number } | undefined;

  /** One that `copies` each new line holds on to no text, which matters if it is given very many. */
  constructor(
    private readonly options: WhiteSpace = EXACT,
    private readonly copies = false,
  ) {}

  get size(): number {
    return this.lengths.length;
  }

  /** Appends the numbers of the lines in text[from, to). It reads four bytes at a time where it can. */
  scan(text: Buffer, from: number, to: number, into: number[]): void {
    if (text !== this.viewed)
      [this.viewed, this.view] = [text, new DataView(text.buffer, text.byteOffset, text.length)];
    const { view } = this;
    for (let start = from; start < to;) {
      let hash = SEED;
      let end = start;
      for (; end + 4 <= to; end += 4) {
        const word = view.getInt32(end, true);
        // A byte of `marked` is zero where the word has a newline.
        const marked = word ^ 0x0a0a0a0a;
        if (((marked - 0x01010101) & ~marked & 0x80808080) !== 0) break;
        hash = Math.imul(hash ^ word, 0x9e3779b1);
        hash ^= hash >>> 15;
      }
      for (let byte = 0; byte !== NEWLINE && end < to;) hash = Math.imul(hash ^ (byte = text[end++]), 0x01000193);
      into.push(this.number(view, start, end - start, (hash ^ (hash >>> 15)) & 0x3fffffff));
      spend(LINE_WORK + end - start);
      start = end;
    }
  }

  split(text: Buffer): Lines {
    const lines: number[] = [];
    this.scan(text, 0, text.length, lines);
    return new Int32Array(lines);
  }

  private number(text: DataView, start: number, length: number, hash: number): number {
    const mask = this.slots.length - 1;
    let slot = hash & mask;
    for (let id = this.slots[slot] - 1; id >= 0; id = this.slots[(slot = (slot + 1) & mask)] - 1) {
      if (this.hashes[id] !== hash || this.lengths[id] !== length) continue;
      const source = this.sources[id];
      const at = this.starts[id];
      let same = 0;
      while (same + 4 <= length && source.getInt32(at + same, true) === text.getInt32(start + same, true)) same += 4;
      while (same < length && source.getUint8(at + same) === text.getUint8(start + same)) same++;
      if (same === length) return id;
    }
    if (this.copies) this.keepCopy(start, length);
    else {
      this.sources.push(text);
      this.starts.push(start);
    }
    this.hashes.push(hash);
    this.slots[slot] = this.lengths.push(length);
    if (this.size * 2 > mask) this.grow();
    return this.size - 1;
  }

  private keepCopy(start: number, length: number): void {
    if (!this.page || this.page.used + length > this.page.bytes.length) {
      const bytes = Buffer.allocUnsafeSlow(Math.max(length, PAGE_BYTES));
      this.page = { bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), used: 0 };
    }
    const { page, viewed } = this;
    this.sources.push(page.view);
    this.starts.push(page.used);
    for (let i = 0; i < length; i++) page.bytes[page.used + i] = viewed[start + i];
    page.used += length;
  }

  private grow(): void {
    const slots = (this.slots = new Int32Array(this.slots.length * 4));
    for (let id = 0; id < this.size; id++) {
      let slot = this.hashes[id] & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = id + 1;
    }
  }

  endsWithNewline(id: number): boolean {
    return this.sources[id].getUint8(this.starts[id] + this.lengths[id] - 1) === NEWLINE;
  }

  /** The line, with one byte a character. */
  bytesOf(id: number): string {
    const { buffer, byteOffset } = this.sources[id];
    return Buffer.from(buffer, byteOffset + this.starts[id], this.lengths[id]).toString('latin1');
  }

  /** The same lines, numbered so that those which differ only in ignored white space are equal. */
  comparable(lines: Lines): Lines {
    const { options, classes, classByText } = this;
    if (!options.ignorews && !options.ignorewsamount && !options.ignorewseol) return lines;
    for (let id = classes.length; id < this.size; id++) {
      const clean = withoutIgnoredSpace(this.bytesOf(id), options);
      if (!classByText.has(clean)) classByText.set(clean, id);
      classes.push(classByText.get(clean) ?? id);
    }
    const mapped = lines.map((id) => classes[id]);
    // A last line of nothing but ignored space, with no newline, is no line at all.
    return mapped.length > 0 && mapped[mapped.length - 1] === classByText.get('') ? mapped.subarray(0, -1) : mapped;
  }
}
