import { append } from '../../base/collections.js';
import { Cache } from '../../base/memory/cache.js';
import type { Node, Path, Rev } from '../../base/text/bytes.js';
import { spend } from '../../base/work/interrupt.js';
import { ancestorsOf, type Ancestors } from '../history/ancestry.js';
import { readRecord } from '../history/changelog.js';
import { rangeOfBlock, REVS_PER_BLOCK, touchesIn } from '../history/touches.js';
import { Manifest } from '../manifest/manifest.js';
import type { FileRevision, Repo } from './model.js';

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
  for (const rev of touchesIn(state.changelog, number).get(path) ?? []) {
    if (linkrevs.has(rev)) continue;
    const entry = new Manifest(store, readRecord(state.changelog, rev, charset).manifest).get(path);
    if (entry) append(revs, entry.node, rev);
  }
  return revs.size > 0 ? revs : undefined;
}

const blockOf = (rev: Rev): number => Math.floor(Math.max(0, rev) / REVS_PER_BLOCK);

/** The changeset that `choose` takes, in the first of some blocks where it takes one, among those that bring a file revision again. */
function findRepeat(
  file: FileRevision,
  blocks: Iterable<number>,
  choose: (revs: readonly Rev[]) => Rev | undefined,
): Rev | undefined {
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
  try {
    for (const number of blocks) {
      spend(BLOCK_WORK);
      const end = rangeOfBlock(changelog, number)[1];
      let block = own.blocks.get(number);
      if (block?.end !== end) {
        own.blocks.set(number, (block = { end, revs: repeatsIn(repo, path, number, own.linkrevs) }));
        own.entries += 1 + (block.revs?.size ?? 0);
      }
      const found = choose(block.revs?.get(node) ?? []);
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
  if (linkrev > repo.tipRev) return undefined;
  function* blocks(): Generator<number> {
    for (let number = blockOf(linkrev); number <= blockOf(repo.tipRev); number++) yield number;
  }
  return findRepeat(file, blocks(), (revs) => revs.find((rev) => rev >= linkrev && repo.has(rev)));
}

/** The history behind one changeset, in which to find where file revisions were introduced. */
export class Lineage {
  private ancestors: Ancestors | undefined;
  /** For each path, the blocks that touch it, newest first, among those above `unread`. All files share this one pass. */
  private readonly touched = new Map<Path, number[]>();
  private unread: number;

  constructor(
    private readonly repo: Repo,
    private readonly head: Rev,
  ) {
    this.unread = blockOf(head);
  }

  private *blocksTouching(path: Path, lowest: number): Generator<number> {
    for (let given = 0; ;) {
      const number = this.touched.get(path)?.[given];
      if ((number ?? this.unread) < lowest) return;
      if (number !== undefined) {
        given++;
        yield number;
        continue;
      }
      const paths = touchesIn(this.repo.state.changelog, this.unread);
      spend(paths.size * BLOCK_WORK);
      for (const other of paths.keys()) append(this.touched, other, this.unread);
      this.unread--;
    }
  }

  introducing(file: FileRevision): Rev {
    const { repo, head } = this;
    const { linkrev } = file;
    if (repo.mainline.provesAncestor(linkrev, head)) return linkrev;
    const ancestors = (this.ancestors ??= ancestorsOf(repo.dag, [head]));
    if (ancestors.has(linkrev)) return linkrev;
    const blocks = this.blocksTouching(file.path, blockOf(linkrev));
    const repeat = findRepeat(file, blocks, (revs) => revs.findLast((rev) => rev >= linkrev && ancestors.has(rev)));
    return repeat ?? linkedRev(file) ?? head;
  }
}
