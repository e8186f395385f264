import type { Node, Path, Rev } from '../../base/bytes.js';
import { Cache } from '../../base/cache.js';
import { append } from '../../base/collections.js';
import { spend } from '../../base/interrupt.js';
import { ancestorsOf, type Ancestors } from '../history/ancestry.js';
import { readRecord } from '../history/changelog.js';
import { rangeOfBlock, REVS_PER_BLOCK, revsTouching } from '../history/touches.js';
import { Manifest } from '../manifest/manifest.js';
import type { FileRevision } from './file-revision.js';
import type { Repo } from './repo.js';

/*
 * A file revision is stored once, and its linkrev names the first changeset that brought it. The
 * same revision may be introduced again by a graft or an amend, so that changeset may lie on another
 * branch, or be concealed.
 */

/** The changesets of a block, up to `end`, that bring a revision of one file again; by its node, oldest first. */
interface Repeats {
  readonly end: Rev;
  readonly revs: ReadonlyMap<Node, Rev[]> | undefined;
}

/** What is known of one filelog. It holds for any view, and outlives a push that leaves the file alone. */
interface Known {
  readonly linkrevs: Set<Rev>;
  readonly blocks: Map<number, Repeats>;
  entries: number;
}

const ENTRY_SIZE = 100;
const BLOCK_WORK = 64;

const known = new Cache<Known>(({ entries }) => entries * ENTRY_SIZE);

/** A changeset that is the linkrev of some revision has that one, so its manifest need not be read. */
function repeatsIn({ store, state, charset }: Repo, path: Path, number: number, linkrevs: Set<Rev>): Repeats['revs'] {
  const revs = new Map<Node, Rev[]>();
  for (const rev of revsTouching(state.changelog, number, path)) {
    if (linkrevs.has(rev)) continue;
    const entry = new Manifest(store, readRecord(state.changelog, rev, charset).manifest).get(path);
    if (entry) append(revs, entry.node, rev);
  }
  return revs.size > 0 ? revs : undefined;
}

/** The first changeset, going from one rev to another either way, that brings a file revision again and is accepted. */
function findRepeat(file: FileRevision, from: Rev, to: Rev, accept: (rev: Rev) => boolean): Rev | undefined {
  const { repo, path, node, filelog } = file;
  const { changelog } = repo.state;
  const key = [filelog.version, changelog.id, ...repo.store.manifestsOf(path).map(({ id }) => id)].join(':');
  const { index } = filelog;
  const own = known.ensure(key, () => ({
    linkrevs: new Set(Array.from({ length: index.length }, (_, rev) => index.linkrev(rev))),
    blocks: new Map(),
    entries: index.length,
  }));
  const { entries } = own;
  const step = from <= to ? 1 : -1;
  const [first, last] = [from, to].map((rev) => Math.floor(rev / REVS_PER_BLOCK));
  const isWanted = (rev: Rev): boolean => rev >= Math.min(from, to) && rev <= Math.max(from, to) && accept(rev);
  try {
    for (let number = first; number !== last + step; number += step) {
      spend(BLOCK_WORK);
      const end = rangeOfBlock(changelog, number)[1];
      let block = own.blocks.get(number);
      if (block?.end !== end) {
        own.blocks.set(number, (block = { end, revs: repeatsIn(repo, path, number, own.linkrevs) }));
        own.entries += 1 + (block.revs?.size ?? 0);
      }
      const revs = block.revs?.get(node);
      const found = step > 0 ? revs?.find(isWanted) : revs?.findLast(isWanted);
      if (found !== undefined) return found;
    }
    return undefined;
  } finally {
    if (own.entries !== entries) known.set(key, own);
  }
}

/** The first shown changeset that introduces a file revision; undefined if the view has none. */
export function linkedRev(file: FileRevision): Rev | undefined {
  const { repo, linkrev } = file;
  if (linkrev >= 0 && repo.has(linkrev)) return linkrev;
  const from = Math.max(0, linkrev);
  return from > repo.tipRev ? undefined : findRepeat(file, from, repo.tipRev, (rev) => repo.has(rev));
}

/** The history behind one changeset, in which to find where file revisions were introduced. */
export class Lineage {
  private ancestors: Ancestors | undefined;

  constructor(
    private readonly repo: Repo,
    private readonly head: Rev,
  ) {}

  introducing(file: FileRevision): Rev {
    const { repo, head } = this;
    const { linkrev } = file;
    if (repo.mainline.provesAncestor(linkrev, head)) return linkrev;
    const ancestors = (this.ancestors ??= ancestorsOf(repo.dag, [head]));
    if (ancestors.has(linkrev)) return linkrev;
    const floor = Math.max(0, linkrev);
    const repeat = floor > head ? undefined : findRepeat(file, head, floor, (rev) => ancestors.has(rev));
    return repeat ?? linkedRev(file) ?? head;
  }
}
