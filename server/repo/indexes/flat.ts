import { expectMemory } from '../../base/memory/budget.js';

/*
 * An index has two parts. The flat part is one immutable block of memory, so threads can share it and the disk cache
 * can store it as it is. Later additions are private to a thread, until both parts are flattened into a new block.
 *
 * A block is the number of its sections, the size of each, and the sections, each padded to a multiple of four bytes.
 * Numbers have 32 bits, in the machine's order.
 */
const NUMBER = Int32Array.BYTES_PER_ELEMENT;
const BYTES_PER_STEP = 1 << 20;
const LISTS_PER_STEP = 1024;
/** The heap bytes for one added number and one added list, including room to grow. */
const [OWN_NUMBER, OWN_LIST] = [12, 150];

/** One part of a block that is about to be written. */
export interface Section {
  readonly size: number;
  fill(target: Buffer): Iterable<void>;
}

/** Returns the next section of a block on each call. */
export type NextSection = () => Buffer;

export const NO_SECTIONS: NextSection = () => Buffer.alloc(0);

export const numbersIn = (bytes: Buffer): Int32Array =>
  new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / NUMBER);
const bytesIn = (numbers: Int32Array): Buffer => Buffer.from(numbers.buffer, numbers.byteOffset, numbers.byteLength);
const padded = (size: number): number => Math.ceil(size / NUMBER) * NUMBER;

export function sectionsOf(block: SharedArrayBuffer): NextSection {
  const [count] = new Int32Array(block, 0, 1);
  const sizes = new Int32Array(block, NUMBER, count);
  let [next, start] = [0, NUMBER * (1 + count)];
  return () => {
    const section = Buffer.from(block, start, sizes[next++]);
    start += padded(section.length);
    return section;
  };
}

export function* flatten(sections: readonly Section[]): Generator<void, SharedArrayBuffer> {
  const header = [sections.length, ...sections.map(({ size }) => size)];
  const bytes = sections.reduce((sum, { size }) => sum + padded(size), NUMBER * header.length);
  expectMemory(bytes);
  const block = new SharedArrayBuffer(bytes);
  new Int32Array(block, 0, header.length).set(header);
  const next = sectionsOf(block);
  for (const section of sections) yield* section.fill(next());
  return block;
}

/** A section that is the concatenation of `pieces`. */
export function sectionOf(pieces: readonly Uint8Array[]): Section {
  return {
    size: pieces.reduce((sum, { length }) => sum + length, 0),
    *fill(target) {
      let filled = 0;
      for (const piece of pieces) {
        for (let at = 0; at < piece.length; at += BYTES_PER_STEP) {
          target.set(piece.subarray(at, at + BYTES_PER_STEP), filled + at);
          yield;
        }
        filled += piece.length;
      }
    },
  };
}

/** An append-only array of numbers. */
export class Column {
  private readonly flat: Int32Array;
  private readonly added: number[] = [];

  constructor(next: NextSection) {
    this.flat = numbersIn(next());
  }

  get length(): number {
    return this.flat.length + this.added.length;
  }

  at(index: number): number {
    const { flat } = this;
    return index < flat.length ? flat[index] : this.added[index - flat.length];
  }

  push(value: number): void {
    this.added.push(value);
  }

  section(): Section {
    return sectionOf([this.flat, Int32Array.from(this.added)].map(bytesIn));
  }
}

/** Concatenated lists: list `id` is `values[starts[id], starts[id + 1])`. `partsOf` returns a list in parts. */
export function listSections(count: number, total: number, partsOf: (id: number) => ArrayLike<number>[]): Section[] {
  let starts: Int32Array;
  const ofStarts: Section = {
    size: NUMBER * (count + 1),
    fill(target) {
      starts = numbersIn(target);
      return [];
    },
  };
  const ofValues: Section = {
    size: NUMBER * total,
    *fill(target) {
      const values = numbersIn(target);
      for (let id = 0, end = 0; id < count; starts[++id] = end) {
        for (const part of partsOf(id)) {
          values.set(part, end);
          end += part.length;
        }
        if (id % LISTS_PER_STEP === 0) yield;
      }
    },
  };
  return [ofStarts, ofValues];
}

/** For each id from 0, a list of entries in ascending rev order. An entry is `width` numbers, starting with its rev. */
export class RevLists {
  private addedCount = 0;
  private readonly starts: Int32Array;
  private readonly values: Int32Array;
  private readonly added = new Map<number, number[]>();

  constructor(
    next: NextSection,
    private readonly width: number,
  ) {
    this.starts = numbersIn(next());
    this.values = numbersIn(next());
  }

  get ownBytes(): number {
    return this.addedCount * OWN_NUMBER + this.added.size * OWN_LIST;
  }

  private flatLength(id: number): number {
    const { starts } = this;
    return id + 1 < starts.length ? starts[id + 1] - starts[id] : 0;
  }

  push(id: number, ...entry: number[]): void {
    const list = this.added.get(id);
    if (list) list.push(...entry);
    else this.added.set(id, entry);
    this.addedCount += entry.length;
  }

  at(id: number, position: number): number {
    const length = this.flatLength(id);
    return position < length
      ? this.values[this.starts[id] + position]
      : (this.added.get(id) as number[])[position - length];
  }

  /** The position of the last entry that is not after a rev; negative if there is none. */
  latest(id: number, rev: number): number {
    const { width } = this;
    const length = this.flatLength(id);
    const added = this.addedCount > 0 ? this.added.get(id) : undefined;
    if (added && added[0] <= rev) return length + lastUpTo(added, 0, added.length, width, rev);
    return length > 0 ? lastUpTo(this.values, this.starts[id], length, width, rev) : -width;
  }

  sections(count: number): Section[] {
    const { starts, values, added } = this;
    return listSections(count, values.length + this.addedCount, (id) => [
      this.flatLength(id) > 0 ? values.subarray(starts[id], starts[id + 1]) : [],
      added.get(id) ?? [],
    ]);
  }
}

function lastUpTo(values: ArrayLike<number>, start: number, length: number, width: number, rev: number): number {
  let low = 0;
  for (let high = (length / width) | 0; low < high;) {
    const middle = (low + high) >> 1;
    if (values[start + middle * width] <= rev) low = middle + 1;
    else high = middle;
  }
  return (low - 1) * width;
}
