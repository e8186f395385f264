import { checkpoint, spend } from '../../base/work/interrupt.js';

/*
 * hgweb's comparison does not use Mercurial's own pairing, but Ratcliff and Obershelp's: take the
 * longest run of equal lines, the earliest of equals, and go on to either side of it. In a text of
 * 200 lines or more, a line that makes up over 1% of it can lengthen a run but not found one.
 */

export interface Stretch {
  readonly type: 'equal' | 'replace' | 'delete' | 'insert';
  readonly left: number;
  readonly leftEnd: number;
  readonly right: number;
  readonly rightEnd: number;
}

type EqualRun = [left: number, right: number, length: number];

const LONG_TEXT = 200;

function equalRuns(a: Int32Array, b: Int32Array, distinct: number): EqualRun[] {
  const counts = new Int32Array(distinct);
  const first = new Int32Array(distinct).fill(-1);
  const next = new Int32Array(b.length);
  for (let j = b.length - 1; j >= 0; j--) {
    next[j] = first[b[j]];
    first[b[j]] = j;
    counts[b[j]]++;
  }
  const most = b.length < LONG_TEXT ? Infinity : Math.floor(b.length / 100) + 1;

  const founds = (i: number, j: number): boolean => a[i] === b[j] && counts[a[i]] <= most;

  /**
   * A run that beats one of n lines must cover one of any lines spaced n + 1 apart, so only those are probed. No run is
   * longer than `bound`, so the first of that length ends the search. The result gives the bound for either side too.
   */
  const longest = (
    aStart: number,
    aEnd: number,
    bStart: number,
    bEnd: number,
    bound: number,
  ): [...EqualRun, bound: number] => {
    let [left, right, length] = [aStart, bStart, 0];
    for (let i = aStart; i < aEnd && length < bound; i += length + 1) {
      if (counts[a[i]] > most) continue;
      spend(1 + counts[a[i]]);
      for (let j = first[a[i]]; j >= 0 && j < bEnd; j = next[j]) {
        if (j < bStart) continue;
        let back = 0;
        while (i - back > aStart && j - back > bStart && founds(i - back - 1, j - back - 1)) back++;
        let k = back + 1;
        while (i - back + k < aEnd && j - back + k < bEnd && founds(i - back + k, j - back + k)) k++;
        spend(k);
        if (k > length || (k === length && i - back < left)) [left, right, length] = [i - back, j - back, k];
      }
    }
    const found = length;
    for (; left > aStart && right > bStart && a[left - 1] === b[right - 1]; left--, right--) length++;
    while (left + length < aEnd && right + length < bEnd && a[left + length] === b[right + length]) length++;
    return [left, right, length, found];
  };

  const runs: EqualRun[] = [];
  const ranges: Parameters<typeof longest>[] = [[0, a.length, 0, b.length, Infinity]];
  for (let range = ranges.pop(); range; range = ranges.pop()) {
    checkpoint();
    const [left, right, length, bound] = longest(...range);
    if (length === 0) continue;
    runs.push([left, right, length]);
    ranges.push([range[0], left, range[2], right, bound], [left + length, range[1], right + length, range[3], bound]);
  }
  return runs.sort((x, y) => x[0] - y[0]);
}

/** Cuts two texts, given as line numbers below `distinct`, into stretches that cover both. */
export function alignLines(a: Int32Array, b: Int32Array, distinct: number): Stretch[] {
  const stretches: Stretch[] = [];
  let [left, right] = [0, 0];
  for (const [i, j, length] of [...equalRuns(a, b, distinct), [a.length, b.length, 0]]) {
    if (left < i || right < j) {
      const change = right === j ? 'delete' : 'replace';
      stretches.push({
        type: left === i ? 'insert' : change,
        left,
        leftEnd: i,
        right,
        rightEnd: j,
      });
    }
    [left, right] = [i + length, j + length];
    const joined = length > 0 && stretches.at(-1)?.type === 'equal' ? stretches.pop() : undefined;
    if (length > 0)
      stretches.push({
        type: 'equal',
        left: joined?.left ?? i,
        leftEnd: left,
        right: joined?.right ?? j,
        rightEnd: right,
      });
  }
  return stretches;
}

/** Keeps the changes, in groups, with `context` equal lines around each. */
export function withContext(stretches: Stretch[], context: number): Stretch[][] {
  const groups: Stretch[][] = [[]];
  stretches.forEach((stretch, i) => {
    const length = stretch.leftEnd - stretch.left;
    const [isFirst, isLast] = [i === 0, i === stretches.length - 1];
    if (stretch.type !== 'equal' || (!isFirst && !isLast && length <= 2 * context)) {
      groups[groups.length - 1].push(stretch);
      return;
    }
    const kept = Math.min(length, context);
    if (!isFirst)
      groups[groups.length - 1].push({ ...stretch, leftEnd: stretch.left + kept, rightEnd: stretch.right + kept });
    if (!isLast) groups.push([{ ...stretch, left: stretch.leftEnd - kept, right: stretch.rightEnd - kept }]);
  });
  return groups.filter((group) => group.length > 0);
}
