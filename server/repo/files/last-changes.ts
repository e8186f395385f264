import type { Path, Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Repo } from '../core/model.js';
import { ancestorsOf, type Ancestors } from '../history/ancestry.js';
import { DEEPEST, FOLDERS } from '../history/folder-index.js';
import { indexesOf } from '../indexes/lazy-index.js';

/** Until the index has caught up, a request reads no more changesets than this. */
const LONGEST_WALK = 10_000;

const depthOf = (path: Path): number => path.split('/', DEEPEST + 1).length;

const keptFor = indexesOf(FOLDERS);

export interface FolderChanges {
  readonly found: Map<Path, Rev>;
  /** False if some were too far back to find without the index. */
  readonly isComplete: boolean;
}

/** For each of some folders that lie side by side, the newest of a changeset and its ancestors that touches something in it. */
export function lastFolderChanges(repo: Repo, head: Rev, folders: readonly Path[]): FolderChanges {
  const kept = keptFor(repo.state.changelog);
  const { index } = kept;
  const found = new Map<Path, Rev>();
  const missing = new Set(folders);
  let walked: Ancestors | undefined;
  const ancestors = (): Ancestors => (walked ??= ancestorsOf(repo.dag, [head]));

  const [sample = ''] = folders;
  const nameAt = sample.lastIndexOf('/') + 1;
  const indexed = depthOf(sample) > DEEPEST ? 0 : index.length;
  for (let rev = head, read = 0; rev >= indexed && missing.size > 0; rev--) {
    if (!ancestors().has(rev)) continue;
    kept.missed();
    if (++read > LONGEST_WALK) return { found, isComplete: false };
    checkpoint();
    for (const path of repo.changeset(rev).files) {
      const folder = path.slice(0, Math.max(0, path.indexOf('/', nameAt)));
      if (missing.delete(folder)) found.set(folder, rev);
    }
  }
  for (const folder of missing) {
    const rev = index.latest(folder, head, (at) => repo.mainline.provesAncestor(at, head) || ancestors().has(at));
    if (rev !== undefined) found.set(folder, rev);
  }
  return { found, isComplete: true };
}
