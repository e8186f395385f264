import { append, countLeading, ensure } from '../../base/collections.js';
import type { Path, Rev } from '../../base/text/bytes.js';
import { BackgroundBuild } from '../../base/work/background.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Revlog } from '../../store/revlog.js';
import type { Repo } from '../core/model.js';
import { ancestorsOf, type Ancestors } from '../history/ancestry.js';
import { parseReferences } from '../history/changelog.js';

/** Until the index has caught up, a request reads no more changesets than this. */
const LONGEST_WALK = 10_000;
/** The names of a path's folders grow with the square of its depth, so deeper ones are not indexed. */
const DEEPEST = 200;

const depthOf = (path: Path): number => path.split('/', DEEPEST + 1).length;

/** For each folder, the changesets that touch something in it, oldest first. */
class FolderIndex {
  readonly revs = new Map<Path, Rev[]>();
  readonly build = new BackgroundBuild();
  /** The revs below this are indexed. */
  length = 0;

  *extend(changelog: Revlog): Generator<void> {
    while (this.length < changelog.index.length) {
      const rev = this.length;
      for (const path of parseReferences(changelog.text(rev, false))[1]) {
        const indexed = path.length > DEEPEST ? path.split('/', DEEPEST + 1).join('/') : path;
        for (let end = indexed.lastIndexOf('/'); end > 0; end = indexed.lastIndexOf('/', end - 1)) {
          const folder = indexed.slice(0, end);
          if (this.revs.get(folder)?.at(-1) === rev) break;
          append(this.revs, folder, rev);
        }
        yield;
      }
      this.length++;
      yield;
    }
  }
}

const indexes = new WeakMap<object, FolderIndex>();

export interface FolderChanges {
  readonly found: Map<Path, Rev>;
  /** False if some were too far back to find without the index. */
  readonly isComplete: boolean;
}

/** For each of some folders that lie side by side, the newest of a changeset and its ancestors that touches something in it. */
export function lastFolderChanges(repo: Repo, head: Rev, folders: readonly Path[]): FolderChanges {
  const { changelog } = repo.state;
  const index = ensure(indexes, changelog.lineage, () => new FolderIndex());
  const found = new Map<Path, Rev>();
  const missing = new Set(folders);
  let walked: Ancestors | undefined;
  const ancestors = (): Ancestors => (walked ??= ancestorsOf(repo.dag, [head]));

  const [sample = ''] = folders;
  const nameAt = sample.lastIndexOf('/') + 1;
  const indexed = depthOf(sample) > DEEPEST ? 0 : index.length;
  for (let rev = head, read = 0; rev >= indexed && missing.size > 0; rev--) {
    if (!ancestors().has(rev)) continue;
    index.build.missed(changelog, () => index.extend(changelog));
    if (++read > LONGEST_WALK) return { found, isComplete: false };
    checkpoint();
    for (const path of repo.changeset(rev).files) {
      const folder = path.slice(0, Math.max(0, path.indexOf('/', nameAt)));
      if (missing.delete(folder)) found.set(folder, rev);
    }
  }
  for (const folder of missing) {
    const revs = index.revs.get(folder) ?? [];
    let at = countLeading(revs.length, (i) => revs[i] <= head) - 1;
    while (at >= 0 && !repo.mainline.provesAncestor(revs[at], head) && !ancestors().has(revs[at])) at--;
    if (at >= 0) found.set(folder, revs[at]);
  }
  return { found, isComplete: true };
}
