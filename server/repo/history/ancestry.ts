import TinyQueue from 'tinyqueue';
import { compareBytes, NULL_REV, type Rev } from '../../base/text/bytes.js';
import type { RevlogIndex } from '../../store/revlog-index.js';

/** Some revs and their ancestors. It walks only as far back as it is asked about. */
export class Ancestors {
  private readonly marks: Uint8Array;
  private readonly top: Rev;
  /** Marks from this rev up are final. */
  private settled: Rev;

  constructor(
    private readonly dag: RevlogIndex,
    heads: Iterable<Rev>,
    private readonly floor: Rev,
  ) {
    const revs = [...heads].filter((rev) => rev >= floor);
    this.top = this.settled = revs.reduce((a, b) => Math.max(a, b), floor - 1);
    this.marks = new Uint8Array(this.top - floor + 1);
    for (const rev of revs) this.marks[rev - floor] = 1;
  }

  has(rev: Rev): boolean {
    const { dag, marks, floor } = this;
    if (rev < floor || rev > this.top) return false;
    for (; this.settled > rev; this.settled--) {
      if (!marks[this.settled - floor]) continue;
      const p1 = dag.p1(this.settled);
      const p2 = dag.p2(this.settled);
      if (p1 >= floor) marks[p1 - floor] = 1;
      if (p2 >= floor) marks[p2 - floor] = 1;
    }
    return marks[rev - floor] === 1;
  }

  /** Newest first. */
  *[Symbol.iterator](): Generator<Rev> {
    for (let rev = this.top; rev >= this.floor; rev--) if (this.has(rev)) yield rev;
  }
}

/** The heads and their ancestors, down to the rev `floor`. */
export function ancestorsOf(dag: RevlogIndex, heads: Iterable<Rev>, floor: Rev = 0): Ancestors {
  return new Ancestors(dag, heads, Math.max(0, floor));
}

/** The roots and their descendants, oldest first, each with its least distance from a root. */
export function descendantsOf(dag: RevlogIndex, roots: Iterable<Rev>): Map<Rev, number> {
  const starts = new Set(roots);
  const distances = new Map<Rev, number>();
  const distance = (rev: Rev): number => distances.get(rev) ?? Infinity;
  for (let rev = [...starts].reduce((a, b) => Math.min(a, b), dag.length); rev < dag.length; rev++) {
    const p2 = dag.p2(rev);
    const steps = starts.has(rev) ? 0 : 1 + Math.min(distance(dag.p1(rev)), p2 === NULL_REV ? Infinity : distance(p2));
    if (steps < Infinity) distances.set(rev, steps);
  }
  return distances;
}

/** Ancestors of `heads` that are not ancestors of `common`, oldest first. It walks only until the two have joined. */
export function missingFrom(dag: RevlogIndex, common: Iterable<Rev>, heads: Iterable<Rev>): Rev[] {
  const [WANTED, KNOWN] = [1, 2];
  const marks = new Uint8Array(dag.length);
  let pending = 0;
  const reach = (rev: Rev, mark: number): void => {
    if (rev === NULL_REV || marks[rev] >= mark) return;
    pending += Number(mark === WANTED) - Number(marks[rev] === WANTED);
    marks[rev] = mark;
  };
  for (const rev of common) reach(rev, KNOWN);
  for (const rev of heads) reach(rev, WANTED);
  const missing: Rev[] = [];
  for (let rev = dag.length - 1; pending > 0; rev--) {
    const mark = marks[rev];
    if (mark === 0) continue;
    if (mark === WANTED) {
      missing.push(rev);
      pending--;
    }
    reach(dag.p1(rev), mark);
    reach(dag.p2(rev), mark);
  }
  return missing.reverse();
}

/** How many more ancestors one rev has than another. It walks only until the two histories have joined. */
export function ancestorSurplus(dag: RevlogIndex, a: Rev, b: Rev): number {
  const [OF_A, OF_B, OF_BOTH] = [1, 2, 3];
  const sides = new Map<Rev, number>();
  const waiting = new TinyQueue<Rev>([], (x, y) => y - x);
  let unshared = 0;
  const reach = (rev: Rev, side: number): void => {
    const before = sides.get(rev);
    const after = (before ?? 0) | side;
    sides.set(rev, after);
    if (before === undefined) waiting.push(rev);
    unshared += Number(after !== OF_BOTH) - Number(before !== undefined && before !== OF_BOTH);
  };
  if (a !== NULL_REV) reach(a, OF_A);
  if (b !== NULL_REV) reach(b, OF_B);
  let surplus = 0;
  while (unshared > 0) {
    const rev = waiting.pop() as Rev;
    const side = sides.get(rev) as number;
    if (side !== OF_BOTH) unshared--;
    surplus += Number(side === OF_A) - Number(side === OF_B);
    for (const parent of dag.parents(rev)) reach(parent, side);
  }
  return surplus;
}

/** Those of the revs that are no parent of another among them. */
export function headsAmong(dag: RevlogIndex, revs: readonly Rev[]): Rev[] {
  const parents = new Set(revs.flatMap((rev) => dag.parents(rev)));
  return revs.filter((rev) => !parents.has(rev));
}

/** The greatest common ancestor; of several, the one furthest from a root, then the least node. */
export function commonAncestor(dag: RevlogIndex, a: Rev, b: Rev): Rev {
  const ofA = ancestorsOf(dag, [a]);
  const best = headsAmong(
    dag,
    [...ancestorsOf(dag, [b])].filter((rev) => ofA.has(rev)),
  );
  if (best.length < 2) return best[0] ?? NULL_REV;
  const depths = new Int32Array(best[0] + 1);
  for (let rev = 0; rev <= best[0]; rev++)
    depths[rev] = 1 + Math.max(0, ...dag.parents(rev).map((parent) => depths[parent]));
  return best.sort((x, y) => depths[y] - depths[x] || compareBytes(dag.node(x), dag.node(y)))[0];
}

/** The newest rev among those with the longest chain of first parents. The tip may be on any short branch. */
function deepestRev(dag: RevlogIndex, tip: Rev): Rev {
  const depths = new Int32Array(tip + 1);
  let deepest = Math.min(0, tip);
  for (let rev = 0; rev <= tip; rev++) {
    const parent = dag.p1(rev);
    depths[rev] = parent < 0 ? 0 : depths[parent] + 1;
    if (depths[rev] >= depths[deepest]) deepest = rev;
  }
  return deepest;
}

/**
 * Proves most ancestry without a walk. The mainline is the longest chain of first parents; a rev that
 * has joined it is an ancestor of whatever left it later.
 */
export class Mainline {
  /** The oldest mainline rev that descends from each rev, and the newest that each descends from. */
  private readonly joins: Int32Array;
  private readonly leaves: Int32Array;

  constructor(dag: RevlogIndex, tip: Rev) {
    const joins = (this.joins = new Int32Array(tip + 1).fill(tip + 1));
    const leaves = (this.leaves = new Int32Array(tip + 1).fill(NULL_REV));
    for (let rev = deepestRev(dag, tip); rev >= 0; rev = dag.p1(rev)) joins[rev] = leaves[rev] = rev;
    for (let low = 0, high = tip; low <= tip; low++, high--) {
      for (let second = 0; second < 2; second++) {
        const above = second ? dag.p2(high) : dag.p1(high);
        const below = second ? dag.p2(low) : dag.p1(low);
        if (above >= 0) joins[above] = Math.min(joins[above], joins[high]);
        if (below >= 0) leaves[low] = Math.max(leaves[low], leaves[below]);
      }
    }
  }

  provesAncestor(rev: Rev, of: Rev): boolean {
    return rev === of || this.joins[rev] <= this.leaves[of];
  }

  /** An ancestor neither joins later than its descendant, nor leaves later. On the mainline, one of the two proofs holds. */
  disprovesAncestor(rev: Rev, of: Rev): boolean {
    return rev > of || this.joins[rev] > this.joins[of] || this.leaves[rev] > this.leaves[of];
  }
}
