import { HgwebError, UnknownRevision } from '../../base/errors.js';
import { NULL_REV, shortNode, type Node, type Path, type Rev } from '../../base/text/bytes.js';
import { choice, hash, HG_DATE, list, text, type JsonFields } from '../../registrar/json-schema.js';
import type { Web } from '../../registrar/web.js';
import { StoredFileRevision } from '../../repo/core/file-revision.js';
import { Lineage, linkedRev } from '../../repo/core/linkrev.js';
import type { Changeset, FileRevision, Repo } from '../../repo/core/model.js';
import { fileChildren } from '../../repo/files/file-history.js';
import { entryOf, type Entry } from './entry.js';

/** A text as runs of characters, each with a class name or none. Undefined if it has no colours. */
export type Colouring = (text: string) => [className: string, length: number][] | undefined;

/** What every view of one file says about it. */
export interface FileAt {
  path: Path;
  /** The changeset that was asked for, and what links should call it. */
  changeset: Entry;
  symbol: string;
  /** Undefined if the changeset does not have the file. */
  readonly revision: FileRevision | undefined;
}

/** The changeset of a URL about a file. Old links name a revision of the file instead. */
export function changesetForFile(web: Web): Changeset {
  const symbol = web.params.get('node') ?? web.params.get('filenode');
  if (symbol === undefined || symbol.includes(':')) return web.changeset();
  const { repo, path } = web;
  const changeset = repo.lookup(symbol);
  if (changeset) return changeset;
  const filelog = path && /^[0-9a-f]{12,40}$/.test(symbol) ? repo.store.filelog(path) : undefined;
  const linkedOf = (rev: Rev): Rev | undefined => filelog && linkedRev(StoredFileRevision.at(repo, path, filelog, rev));
  const [linked] = filelog?.index.withPrefix(symbol, (rev) => linkedOf(rev) !== undefined, 1).map(linkedOf) ?? [];
  if (linked === undefined) throw new UnknownRevision(symbol);
  return repo.changeset(linked);
}

export function requirePath(web: Web): Path {
  if (!web.path) throw new HgwebError('not-found', 'no file was given');
  return web.path;
}

export function fileAt(web: Web, changeset: Changeset, revision: FileRevision | undefined): FileAt {
  const given = web.symbol(changeset);
  const symbol = given.length < 12 || web.repo.resolve(given) === changeset.rev ? given : shortNode(changeset.node);
  return { path: web.path, changeset: entryOf(changeset), symbol, revision };
}

/** The changeset that gave a file the version that it has in another. */
export function lastChange(web: Web, { changeset, revision }: Pick<FileAt, 'changeset' | 'revision'>): Entry {
  return revision ? entryOf(web.repo.changeset(new Lineage(web.repo, changeset.rev).introducing(revision))) : changeset;
}

/** A file's parents as hgweb names them: its last change, or, if that is this one, the changes before, with its path in each. */
export function fileParents(repo: Repo, rev: Rev, revision: FileRevision): { rev: Rev; path?: Path }[] {
  const lineage = new Lineage(repo, rev);
  const introduced = lineage.introducing(revision);
  const earlier = (): { rev: Rev; path: Path }[] =>
    revision.parents.map((parent) => ({ rev: lineage.introducing(parent), path: parent.path }));
  return (introduced === rev ? earlier() : [{ rev: introduced }]).filter((parent) => parent.rev !== NULL_REV);
}

export function parentNodes({ repo }: Web, { changeset, revision }: Pick<FileAt, 'changeset' | 'revision'>): Node[] {
  return revision ? fileParents(repo, changeset.rev, revision).map(({ rev }) => repo.dag.node(rev)) : changeset.parents;
}

export const FILE_PARENTS = list(
  hash(),
  'The changeset that last changed the file or, if this one did, those that changed it before.',
);

export const FILE_FLAGS = choice(['', 'x', 'l'], '`x` for an executable, and `l` for a symbolic link.');

/** What `fileJson` writes. */
export const FILE_FIELDS: JsonFields = {
  node: hash(),
  date: HG_DATE,
  desc: text('The commit message.'),
  author: text(),
  parents: FILE_PARENTS,
  children: list(hash(), 'The changesets that changed this version of the file next.'),
};

/** The fields that the JSON of annotate, diff and comparison share. */
export function fileJson(web: Web, at: FileAt): object {
  const { changeset, revision } = at;
  const children = revision
    ? fileChildren(revision).map((child) => child.changeset)
    : web.repo.changeset(changeset.rev).children;
  const { node, date, description, user } = changeset;
  return {
    node,
    date,
    desc: description,
    author: user,
    parents: parentNodes(web, at),
    children: children.map((child) => child.node),
  };
}
