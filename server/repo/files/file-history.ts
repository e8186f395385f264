import TinyQueue from 'tinyqueue';
import type { Node, Path, Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import { StoredFileRevision } from '../core/file-revision.js';
import { Lineage, linkedRev } from '../core/linkrev.js';
import type { Changeset, FileRevision, Repo } from '../core/model.js';
import { ancestorsOf } from '../history/ancestry.js';
import { digestOf } from '../history/digests.js';

interface Turn {
  readonly key: string;
  readonly linkrev: Rev;
  readonly node: Node;
  readonly arrival: number;
}

function byTurn(a: Turn, b: Turn): number {
  if (a.linkrev !== b.linkrev) return b.linkrev - a.linkrev;
  if (a.node !== b.node) return a.node > b.node ? -1 : 1;
  return a.arrival - b.arrival;
}

/** File revisions that wait their turn in a walk: the one that was stored last comes first. */
export class NewestFirst<T extends { readonly file: FileRevision }> {
  private readonly turns = new TinyQueue<Turn>([], byTurn);
  private readonly items = new Map<string, T>();
  private arrivals = 0;

  /** Takes the place of any item for the same file revision. */
  put(item: T): void {
    const { linkrev, node, path } = item.file;
    const key = node + path;
    if (!this.items.has(key)) this.turns.push({ key, linkrev, node, arrival: this.arrivals++ });
    this.items.set(key, item);
  }

  take(): T | undefined {
    checkpoint();
    const key = this.turns.pop()?.key ?? '';
    const item = this.items.get(key);
    this.items.delete(key);
    return item;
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
    const file = StoredFileRevision.at(repo, path, filelog, rev);
    if (linkedRev(file) !== undefined) yield file;
  }
}

/** The shown revisions that continue a file revision under the same name. */
export function fileChildren(file: FileRevision): FileRevision[] {
  const { filelog, rev: parent } = file;
  const children: FileRevision[] = [];
  for (let rev = parent + 1; rev < filelog.index.length; rev++) {
    if (filelog.index.p1(rev) === parent || filelog.index.p2(rev) === parent)
      children.push(StoredFileRevision.at(file.repo, file.path, filelog, rev));
  }
  return children.filter((child) => linkedRev(child) !== undefined);
}

/** The last version of a file that a changeset no longer has. */
export function lastVersionBefore(changeset: Changeset, path: Path): FileRevision | undefined {
  for (const file of filelogRevisions(changeset.repo, path)) if (file.changeset.rev <= changeset.rev) return file;
  return undefined;
}

/** The versions of a file that a changeset's ancestors brought, newest first, each with the one that did. */
export function* versionsBehind(
  { repo, rev: head }: Changeset,
  path: Path,
): Generator<{ file: FileRevision; rev: Rev }> {
  const ancestors = ancestorsOf(repo.dag, [head]);
  const lineage = new Lineage(repo, head);
  for (const file of filelogRevisions(repo, path)) {
    if (file.linkrev > head) continue;
    const rev = lineage.introducing(file);
    if (ancestors.has(rev)) yield { file, rev };
  }
}

/** The changesets behind `head` that touch anything in a folder, newest first. */
export function* folderHistory(head: Changeset, folder: Path): Generator<Rev> {
  const start = folder ? `\n${folder}/` : '\n';
  for (const rev of ancestorsOf(head.repo.dag, [head.rev]))
    if (digestOf(head.repo, rev).files.includes(start)) yield rev;
}
