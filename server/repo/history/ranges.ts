import { NULL_REV, type Node, type Rev } from '../../base/text/bytes.js';
import type { RevlogIndex } from '../../store/revlog-index.js';
import { ancestorsOf } from './ancestry.js';

/*
 * History is cut into ranges, so that a clone after a push is mostly what an earlier one was. A cut is a rev, and
 * says only where to cut: a range is named by the heads at its two ends, and so means the same changesets whatever is
 * pushed, stripped or concealed later. Any rising list of cuts gives a right answer.
 */
export type Cuts = readonly Rev[];

/** The ancestors of `heads` that are not ancestors of `common`. */
export interface Range {
  readonly common: readonly Node[];
  readonly heads: readonly Node[];
  readonly size: number;
  /** All of its revs are below this one. */
  readonly end: Rev;
}

/** Fewer changesets are made anew each time, unless their files are large. */
export const FEWEST_CACHED = 32;
/** With more ranges than this, some are joined. */
export const MOST_RANGES = 5;
/** New history is cut into ranges that are each this many times smaller than the last. */
const SHRINKING = 8;
/** A client may be sent a range of which it has this share already. */
const MOST_REPEATED = 1 / 8;

/** The cuts, and further ones towards `end`. Recent changesets are the ones that get stripped, amended and pulled. */
export function cutsUpTo(cuts: Cuts, end: Rev): Cuts {
  const all = [...cuts];
  for (let rest = (end - (cuts.at(-1) ?? 0)) / SHRINKING; rest >= FEWEST_CACHED; rest /= SHRINKING)
    all.push(end - Math.floor(rest));
  return all;
}

/** Joins the ranges that are smallest beside the next, so that a large one is seldom made again. */
export function mergedCuts(cuts: Cuts): Cuts {
  const left = [...cuts];
  while (left.length > MOST_RANGES) {
    const ratios = left.slice(0, -1).map((cut, i) => (cut - (left[i - 1] ?? 0)) / (left[i + 1] - cut));
    left.splice(ratios.indexOf(Math.min(...ratios)), 1);
  }
  return left;
}

interface RangeStats {
  readonly end: Rev;
  /** Of all that is wanted below `end`. */
  readonly heads: Node[];
  size: number;
  /** How many of its changesets the client has. */
  repeated: number;
}

function statsOf(dag: RevlogIndex, common: readonly Rev[], heads: readonly Rev[], ends: readonly Rev[]): RangeStats[] {
  const stats = ends.map((end): RangeStats => ({ end, heads: [], size: 0, repeated: 0 }));
  const known = ancestorsOf(dag, common);
  const top = ends[ends.length - 1];
  /** Zero for a rev that is not wanted. */
  const firstChild = new Int32Array(top);
  for (const rev of heads) if (rev !== NULL_REV) firstChild[rev] = top;
  for (let rev = top - 1, at = ends.length - 1; rev >= 0; rev--) {
    if (firstChild[rev] === 0) continue;
    while (at > 0 && rev < ends[at - 1]) at--;
    stats[at].size++;
    if (known.has(rev)) stats[at].repeated++;
    for (let i = at; i < ends.length && ends[i] <= firstChild[rev]; i++) stats[i].heads.push(dag.node(rev));
    const [p1, p2] = [dag.p1(rev), dag.p2(rev)];
    if (p1 !== NULL_REV) firstChild[p1] = rev;
    if (p2 !== NULL_REV) firstChild[p2] = rev;
  }
  return stats.filter(({ size }) => size > 0);
}

/**
 * What a client lacks, as ranges in the order in which it needs them. Where it has much of a range, that one and
 * all before it give way to one of the client's own.
 */
export function rangesBetween(dag: RevlogIndex, common: readonly Rev[], heads: readonly Rev[], cuts: Cuts): Range[] {
  const top = heads.reduce((a, b) => Math.max(a, b), NULL_REV) + 1;
  const stats = statsOf(dag, common, heads, [...cuts.filter((cut) => cut < top), top]);
  const ranges = stats.map(({ heads, size, end }, i): Range => ({
    common: stats[i - 1]?.heads ?? [],
    heads,
    size,
    end,
  }));
  const shared = stats.findLastIndex(({ size, repeated }) => repeated > size * MOST_REPEATED) + 1;
  const size = stats.slice(0, shared).reduce((sum, { size, repeated }) => sum + size - repeated, 0);
  const own = size > 0 ? [{ ...ranges[shared - 1], common: common.map((rev) => dag.node(rev)), size }] : [];
  return [...own, ...ranges.slice(shared)];
}
