import type { Path, Rev } from '../../base/bytes.js';
import { checkpoint } from '../../base/interrupt.js';
import type { Changeset } from '../core/changeset.js';
import { FileRevision } from '../core/file-revision.js';
import { linkedRev } from '../core/linkrev.js';
import type { Repo } from '../core/repo.js';
import { ancestorsOf } from '../history/ancestry.js';
import { digestOf } from '../history/digests.js';

/** File revisions that wait their turn in a walk: the one that was stored last comes first. */
export class NewestFirst<T extends { readonly file: FileRevision }> {
  private readonly items: T[] = [];

  /** Takes the place of any item for the same file revision. */
  put(item: T): void {
    const { linkrev, node, path } = item.file;
    const twin = this.items.findIndex(({ file }) => file.node === node && file.path === path);
    if (twin >= 0) this.items.splice(twin, 1);
    const before = this.items.findLastIndex(
      ({ file }) => file.linkrev < linkrev || (file.linkrev === linkrev && file.node < node),
    );
    this.items.splice(before + 1, 0, item);
  }

  take(): T | undefined {
    checkpoint();
    return this.items.pop();
  }
}

/** Some file revisions and all that they come from, through renames, newest first. */
export function* fileAncestors(starts: FileRevision[]): Generator<FileRevision> {
  const queue = new NewestFirst();
  const seen = new Set<string>();
  for (let files = starts; ;) {
    for (const file of files) if (seen.size < seen.add(file.node + file.path).size) queue.put({ file });
    const next = queue.take()?.file;
    if (!next) return;
    yield next;
    files = next.parents;
  }
}

/** The revisions of a filelog that the view shows, from `last` down. */
export function* filelogRevisions(repo: Repo, path: Path, last = Infinity): Generator<FileRevision> {
  const filelog = repo.store.filelog(path);
  for (let rev = Math.min(last, filelog.index.length - 1); rev >= 0; rev--) {
    const file = FileRevision.at(repo, path, filelog, rev);
    if (linkedRev(file) !== undefined) yield file;
  }
}

/** The shown revisions that continue a file revision under the same name. */
export function fileChildren(file: FileRevision): FileRevision[] {
  const { filelog, rev: parent } = file;
  const children: FileRevision[] = [];
  for (let rev = parent + 1; rev < filelog.index.length; rev++) {
    if (filelog.index.p1(rev) === parent || filelog.index.p2(rev) === parent)
      children.push(FileRevision.at(file.repo, file.path, filelog, rev));
  }
  return children.filter((child) => linkedRev(child) !== undefined);
}

/** The last version of a file that a changeset no longer has. */
export function lastVersionBefore(changeset: Changeset, path: Path): FileRevision | undefined {
  for (const file of filelogRevisions(changeset.repo, path)) if (file.changeset.rev <= changeset.rev) return file;
  return undefined;
}

/** The changesets behind `head` that touch anything in a folder, newest first. */
export function* folderHistory(head: Changeset, folder: Path): Generator<Rev> {
  const start = folder ? `\n${folder}/` : '\n';
  for (const rev of ancestorsOf(head.repo.dag, [head.rev]))
    if (digestOf(head.repo, rev).files.includes(start)) yield rev;
}
