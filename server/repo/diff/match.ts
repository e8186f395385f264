import { checkpoint, spend } from '../../base/work/interrupt.js';
import type { Lines } from './lines.js';

/*
 * Diffs and annotations equal Mercurial's only if the same lines are paired, so no general diff library will do. A line
 * is common if it occurs more than T times among the new text's n lines, where T is ⌊10⁶ / (n + 1)⌋ below 31,000 lines
 * and ⌊n / 1000⌋ from there.
 *
 * 1. In a pair of ranges, keep the best run of equal lines, and repeat on either side of it. Only the last 30,000 lines
 *    of the old range are searched.
 * 2. A run must end on a line that is not common, and does not include a common first line of the old text.
 * 3. The longest run is the best. Ties are taken with the old end rising and the new end falling. A later old end wins
 *    if it is not past the old range's middle and the new end is not its range's first line. The same old end wins if
 *    the best so far is past the new range's middle, or if it is the old range's first line.
 * 4. The best run, or else an empty one at the start, is extended forward over all equal lines.
 * 5. Where two runs touch in either text, the first takes equal lines from the second.
 *
 * The rules ask for the longest run of equal lines within two ranges. A run of n lines must cover
 * one of any lines spaced n apart, so we probe widely spaced lines first, and halve the spacing only
 * until a run at least that long is known. After a small edit, a few probes settle it.
 */

/** Triples of (old start, new start, length), in order. The last is empty, at the end of both. */
export type Blocks = number[];
export const BLOCK_FIELDS = 3;

const WINDOW = 30_000;
const LARGE_TEXT = 31_000;

/** By line number: how often it occurs in the new text, and where last. Zero between calls. */
let counts = new Int32Array(0);
let lasts = new Int32Array(0);
/** By position in the new text: the previous position of the same line, or -1. */
let previous = new Int32Array(0);

class Matcher {
  private readonly threshold: number;
  /** The best run so far: its last old line, its last new line and its length. */
  private i = 0;
  private j = 0;
  private length = 0;
  private aStart = 0;
  private aEnd = 0;
  private bStart = 0;
  private bEnd = 0;

  constructor(
    private readonly a: Lines,
    private readonly b: Lines,
  ) {
    this.threshold = Math.floor(b.length < LARGE_TEXT ? 1e6 / (b.length + 1) : b.length / 1000);
  }

  private isCommon(i: number): boolean {
    return counts[this.a[i]] > this.threshold;
  }

  /** The last position of an old line before the new range's end; below its start if there is none. */
  private lastOccurrence(i: number): number {
    const line = this.a[i];
    if (counts[line] === 0) return -1;
    let j = lasts[line];
    if (counts[line] > this.bEnd - this.bStart) for (j = this.bEnd - 1; j >= this.bStart && this.b[j] !== line;) j--;
    else while (j >= this.bEnd) j = previous[j];
    spend(Math.min(counts[line], this.bEnd - this.bStart));
    return j;
  }

  /** Offers a run as long as the best. They must come with `i` rising, and within that `j` falling. */
  private offerTie(i: number, j: number): void {
    const wins =
      i > this.i
        ? i <= (this.aStart + this.aEnd - 1) >> 1 && j > this.bStart
        : this.j > (this.bStart + this.bEnd - 1) >> 1 || i === this.aStart;
    if (wins) [this.i, this.j] = [i, j];
  }

  /** Measures every run through an old line, and keeps the ends of the longest in `ends`. */
  private probe(i: number, ends: number[]): void {
    const { a, b, aEnd, bStart, bEnd } = this;
    const floor = this.aStart === 0 && this.isCommon(0) ? 1 : this.aStart;
    for (let j = this.lastOccurrence(i); j >= bStart; j = previous[j]) {
      let back = 1;
      for (const most = Math.min(i - floor, j - bStart); back <= most && a[i - back] === b[j - back];) back++;
      let ahead = 1;
      for (const most = Math.min(aEnd - i, bEnd - j); ahead < most && a[i + ahead] === b[j + ahead];) ahead++;
      spend(back + ahead);
      do ahead--;
      while (this.isCommon(i + ahead));
      const length = back + ahead;
      if (length < this.length || length < 2) continue;
      if (length > this.length) ends.length = 0;
      this.length = length;
      ends.push((i + ahead) * b.length + (b.length - 1 - j - ahead));
    }
  }

  private findLongRun(): void {
    const { aStart, aEnd } = this;
    const ends: number[] = [];
    const widest = 1 << (31 - Math.clz32(Math.min(aEnd - aStart, this.bEnd - this.bStart)));
    for (let spacing = widest; spacing >= 2 && this.length < spacing * 2; spacing >>= 1) {
      const fresh = spacing === widest;
      for (let at = fresh ? aStart : aStart + spacing; at < aEnd; at += fresh ? spacing : spacing * 2) {
        checkpoint();
        // A run ends on a line that is not common, so one through a common line covers the next such.
        const stop = Math.min(aEnd, at + spacing);
        let i = at;
        while (i < stop && this.isCommon(i)) i++;
        if (i < stop) this.probe(i, ends);
      }
    }
    const width = this.b.length;
    if (ends.length > 1) ends.sort((x, y) => x - y);
    for (let n = 0; n < ends.length; n++) {
      const i = Math.floor(ends[n] / width);
      const j = width - 1 - (ends[n] % width);
      if (n === 0) [this.i, this.j] = [i, j];
      else this.offerTie(i, j);
    }
  }

  private findSingleLine(): void {
    const middle = (this.aStart + this.aEnd - 1) >> 1;
    for (let i = this.aStart; i < this.aEnd && (this.length === 0 || i <= middle); i++) {
      if (this.isCommon(i)) continue;
      for (let j = this.lastOccurrence(i); j >= this.bStart; j = previous[j]) {
        if (this.length === 0) [this.i, this.j, this.length] = [i, j, 1];
        else this.offerTie(i, j);
      }
    }
  }

  /** The best run within two ranges, as [old start, new start, length]. */
  best(aStart: number, aEnd: number, bStart: number, bEnd: number): [number, number, number] {
    this.aStart = Math.max(aStart, aEnd - WINDOW);
    this.aEnd = aEnd;
    this.bStart = bStart;
    this.bEnd = bEnd;
    this.length = 0;
    spend(aEnd - this.aStart);
    this.findLongRun();
    if (this.length === 0) this.findSingleLine();
    let { length } = this;
    const i = length > 0 ? this.i - length + 1 : aStart;
    const j = length > 0 ? this.j - length + 1 : bStart;
    while (i + length < aEnd && j + length < bEnd && this.a[i + length] === this.b[j + length]) length++;
    return [i, j, length];
  }
}

function findRuns(a: Lines, b: Lines): [number, number, number][] {
  const matcher = new Matcher(a, b);
  const runs: [number, number, number][] = [];
  const ranges = [[0, a.length, 0, b.length]];
  for (let range = ranges.pop(); range; range = ranges.pop()) {
    const [aStart, aEnd, bStart, bEnd] = range;
    if (aStart === aEnd || bStart === bEnd) continue;
    const run = matcher.best(aStart, aEnd, bStart, bEnd);
    const [i, j, length] = run;
    if (length === 0) continue;
    runs.push(run);
    ranges.push([aStart, i, bStart, j], [i + length, aEnd, j + length, bEnd]);
  }
  return runs.sort((x, y) => x[0] - y[0]);
}

/** Where a change could stand at several places, moves it as far down as it will go. */
function slide(blocks: Blocks, a: Lines, b: Lines): void {
  for (let at = 0, next = BLOCK_FIELDS; next < blocks.length; at = next, next += BLOCK_FIELDS) {
    let i = blocks[at] + blocks[at + 2];
    let j = blocks[at + 1] + blocks[at + 2];
    if (i !== blocks[next] && j !== blocks[next + 1]) continue;
    for (; blocks[next + 2] > 0 && a[i] === b[j]; i++, j++) {
      blocks[at + 2]++;
      blocks[next]++;
      blocks[next + 1]++;
      blocks[next + 2]--;
    }
  }
}

/** `distinct` is one more than the highest line number in either text. */
export function matchLines(a: Lines, b: Lines, distinct: number): Blocks {
  spend(a.length + b.length);
  if (counts.length < distinct) [counts, lasts] = [new Int32Array(distinct * 2), new Int32Array(distinct * 2)];
  if (previous.length < b.length) previous = new Int32Array(b.length * 2);
  for (let j = 0; j < b.length; j++) {
    const line = b[j];
    previous[j] = counts[line]++ > 0 ? lasts[line] : -1;
    lasts[line] = j;
  }
  try {
    const blocks: Blocks = [];
    for (const run of findRuns(a, b)) blocks.push(run[0], run[1], run[2]);
    blocks.push(a.length, b.length, 0);
    slide(blocks, a, b);
    return blocks;
  } finally {
    for (let j = 0; j < b.length; j++) counts[b[j]] = 0;
  }
}
