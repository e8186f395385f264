import { Cache } from '../../base/memory/cache.js';
import { NULL_REV, type Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Changeset, Repo } from './model.js';

type Named = readonly [name: string, rev: Rev];

/** The names whose history has a changeset. */
export interface Holders {
  /** Those that have it behind an open head. */
  readonly branches: Named[];
  readonly bookmarks: Named[];
  /** Those of the earliest tagged changeset that has it. */
  readonly tags: Named[];
  /** Whether any changeset has a tag. */
  readonly hasTags: boolean;
}

/** A step of a walk costs as much as this many revs of one pass over the history. */
const WALKING_WEIGHT = 20;

/** A 1 for a rev and for each that descends from it, counted from that rev. */
function descendantMarks({ dag, tipRev }: Repo, rev: Rev): Uint8Array {
  const marks = new Uint8Array(tipRev - rev + 1).fill(1, 0, 1);
  const markOf = (at: Rev): number => (at < rev ? 0 : marks[at - rev]);
  for (let at = rev + 1; at <= tipRev; at++) marks[at - rev] = markOf(dag.p1(at)) | markOf(dag.p2(at));
  return marks;
}

/** Whether a rev is behind others. It walks only where the mainline proves nothing, and only while that is cheap. */
function ancestorTest(repo: Repo, rev: Rev): (head: Rev) => boolean {
  const { dag, mainline } = repo;
  const barren = new Set<Rev>();
  let steps = (repo.tipRev - rev) / WALKING_WEIGHT;
  let marks: Uint8Array | undefined;
  return (head) => {
    const reached = new Set([head]);
    for (const at of reached) {
      if (--steps < 0) return (marks ??= descendantMarks(repo, rev))[head - rev] === 1;
      if (at === NULL_REV || barren.has(at) || mainline.disprovesAncestor(rev, at)) continue;
      if (mainline.provesAncestor(rev, at)) return true;
      for (const parent of dag.parents(at)) reached.add(parent);
    }
    for (const at of reached) barren.add(at);
    return false;
  };
}

/** `tagged` are the revs that `.hgtags` names, earliest first; `ranks` has the place there of each rev's first. */
interface FirstTags {
  readonly tagged: Rev[];
  readonly ranks: Int32Array;
}

/** By the id of a repository's state, which any push or change of phase renews. */
const firstTags = new Cache<FirstTags>(({ ranks }) => ranks.byteLength);

const recordedTags = ({ tagDetails }: Repo, rev: Rev): string[] =>
  tagDetails.names.at(rev).filter((tag) => !tagDetails.unrecorded.has(tag));

/** Revs need not be in the order of releases, so dates decide, but none counts as earlier than a tag behind it. */
function inOrderOfRelease(repo: Repo, revs: ReadonlySet<Rev>, length: number): Rev[] {
  const times = new Float64Array(length);
  const timeOf = (rev: Rev): number => (rev < 0 ? -Infinity : times[rev]);
  for (let rev = 0; rev < length; rev++) {
    const own = revs.has(rev) ? repo.changeset(rev).date[0] : -Infinity;
    times[rev] = Math.max(own, timeOf(repo.dag.p1(rev)), timeOf(repo.dag.p2(rev)));
  }
  return [...revs].sort((a, b) => times[a] - times[b] || a - b);
}

function findFirstTags(repo: Repo): FirstTags {
  const revs = repo.tags.list().flatMap(([name, rev]) => (repo.tagDetails.unrecorded.has(name) ? [] : rev));
  const length = revs.reduce((most, rev) => Math.max(most, rev + 1), 0);
  const tagged = inOrderOfRelease(repo, new Set(revs), length);
  const own = new Map(tagged.map((rev, rank) => [rev, rank]));
  const ranks = new Int32Array(length).fill(tagged.length);
  for (let rev = length - 1; rev >= 0; rev--) {
    const rank = (ranks[rev] = own.get(rev) ?? ranks[rev]);
    const p1 = repo.dag.p1(rev);
    const p2 = repo.dag.p2(rev);
    if (p1 >= 0 && rank < ranks[p1]) ranks[p1] = rank;
    if (p2 >= 0 && rank < ranks[p2]) ranks[p2] = rank;
  }
  return { tagged, ranks };
}

/** Undefined for the null revision. */
export function holdersOf({ repo, rev }: Changeset): Holders | undefined {
  if (rev === NULL_REV) return undefined;
  const isBehind = ancestorTest(repo, rev);
  const branches: Named[] = [];
  for (const { name, tip, heads, status } of repo.branches.values()) {
    // The closed ones come last.
    if (status === 'closed') break;
    checkpoint();
    if (heads.some((head) => !repo.fqbnTable.closes(head) && isBehind(head))) branches.push([name, tip]);
  }
  const bookmarks = repo.bookmarks.list().filter(([, head]) => isBehind(head));
  const { tagged, ranks } = firstTags.ensure(`${repo.id}`, () => findFirstTags(repo));
  const first = tagged.at(ranks.at(rev) ?? tagged.length);
  return {
    branches,
    bookmarks,
    tags: first === undefined ? [] : recordedTags(repo, first).map((tag) => [tag, first]),
    hasTags: tagged.length > 0,
  };
}
