import type { Rev } from '../../base/bytes.js';
import { countLeading } from '../../base/collections.js';
import { checkpoint } from '../../base/interrupt.js';
import { ancestorsOf, type Ancestors } from '../history/ancestry.js';
import type { FileRevision } from './file-revision.js';
import type { Repo } from './repo.js';

/*
 * A file revision is stored once, and its linkrev names the first changeset that brought it. The
 * same revision may be introduced again by a graft or an amend, so that changeset may lie on another
 * branch, or be concealed.
 */

/**
 * True if a changeset is the linkrev of a later revision of the file, and so has that one. Linkrevs
 * nearly always rise; where they do not, this may miss.
 */
function bringsAnother(rev: Rev, file: FileRevision): boolean {
  const { index } = file.filelog;
  const next = file.rev + 1;
  const found = next + countLeading(index.length - next, (i) => index.linkrev(next + i) < rev);
  return found < index.length && index.linkrev(found) === rev;
}

/** Thousands of changesets may be asked about, so a manifest is read only if nothing cheaper says no. */
function introduces(rev: Rev, file: FileRevision): boolean {
  checkpoint();
  const { repo, path, node } = file;
  const changeset = repo.changeset(rev);
  return changeset.touches(path) && !bringsAnother(rev, file) && changeset.manifest.get(path)?.node === node;
}

const relinked = new WeakMap<Repo, Map<string, Rev | undefined>>();

/** The first shown changeset that introduces a file revision; undefined if the view has none. */
export function linkedRev(file: FileRevision): Rev | undefined {
  const { repo, linkrev } = file;
  if (linkrev >= 0 && repo.has(linkrev)) return linkrev;
  const known = relinked.get(repo) ?? new Map<string, Rev | undefined>();
  relinked.set(repo, known);
  const key = file.node + file.path;
  if (!known.has(key)) {
    let rev = Math.max(0, linkrev);
    while (rev <= repo.tipRev && !(repo.has(rev) && introduces(rev, file))) rev++;
    known.set(key, rev <= repo.tipRev ? rev : undefined);
  }
  return known.get(key);
}

/** The history behind one changeset, in which to find where file revisions were introduced. */
export class Lineage {
  private ancestors: Ancestors | undefined;

  constructor(
    private readonly repo: Repo,
    private readonly head: Rev,
  ) {}

  introducing(file: FileRevision): Rev {
    const { linkrev } = file;
    if (this.repo.mainline.provesAncestor(linkrev, this.head)) return linkrev;
    this.ancestors ??= ancestorsOf(this.repo.dag, [this.head]);
    if (this.ancestors.has(linkrev)) return linkrev;
    for (const rev of this.ancestors) {
      if (rev < linkrev) break;
      if (introduces(rev, file)) return rev;
    }
    return linkedRev(file) ?? this.head;
  }
}
