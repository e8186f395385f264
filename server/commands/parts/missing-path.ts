import { NotInRevision, type HgwebError, type Suggestion } from '../../base/errors.js';
import { shortNode, type Path, type Rev } from '../../base/text/bytes.js';
import { likeliest, typosIn } from '../../base/text/similar.js';
import { baseName, cut } from '../../base/text/text.js';
import type { Query } from '../../http/url.js';
import type { Web } from '../../registrar/web.js';
import { comparingOptionsIn } from '../../render/page-address.js';
import type { Changeset } from '../../repo/core/model.js';
import type { Tree } from '../../repo/core/tree.js';
import { compareChangesets, withRename } from '../../repo/files/changes.js';
import { versionsBehind } from '../../repo/files/file-history.js';
import { lastFolderChanges } from '../../repo/files/last-changes.js';
import { ancestorsOf } from '../../repo/history/ancestry.js';
import { digestOf } from '../../repo/history/digests.js';
import { take } from '../../repo/revset/revs.js';

/* What the 404 page offers for a path that a changeset lacks. */

const MOST_SIMILAR = 3;
const MOST_RENAMES = 10;

function nearestFolder({ manifest }: Changeset, path: Path): Path {
  let found = '';
  for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1)) {
    const { files, folders } = manifest.list(path.slice(0, end));
    if (files.length + folders.length === 0) break;
    found = path.slice(0, end);
  }
  return found;
}

/** The paths below a folder that resemble one which is not there, as far down as each does. */
function similarPaths(web: Web, tree: Tree, folder: Path, below: Path, most = MOST_SIMILAR): Path[] {
  const { charset } = web.repository;
  const [missing, rest] = cut(below, '/');
  const { files, folders } = tree.list(folder);
  const names = rest === undefined ? [...files.map((file) => baseName(file.path)), ...folders] : folders;
  const similar = likeliest(names, (name) => typosIn(charset.readable(missing), charset.readable(name)));
  return similar
    .slice(0, most)
    .map((name) => (folder ? `${folder}/${name}` : name))
    .map((path) => (rest === undefined ? path : (similarPaths(web, tree, path, rest, 1).at(0) ?? path)));
}

/** The last ancestor that removed a file. A merge counts only if no other did, as it mostly passes a removal on. */
function removalOf(head: Changeset, path: Path): Changeset | undefined {
  const { repo } = head;
  const added = repo.store.filelog(path).index.linkrev(0);
  const names = (rev: Rev): boolean => `${digestOf(repo, rev).files}\n`.includes(`\n${path}\n`);
  let inMerge: Changeset | undefined;
  for (const rev of ancestorsOf(repo.dag, [head.rev])) {
    if (rev <= added) break;
    const changeset = names(rev) ? repo.changeset(rev) : undefined;
    if (!changeset || changeset.file(path)) continue;
    if (changeset.parents.length < 2) return changeset;
    inMerge ??= changeset;
  }
  return inMerge;
}

/** What a file is called in a changeset, after one rename or several. */
function laterName(head: Changeset, path: Path): Path | undefined {
  for (let name = path, renames = 0; renames < MOST_RENAMES; renames++) {
    const removal = removalOf(head, name);
    const change = removal && withRename(compareChangesets(removal.base, removal, name)).changes.at(0);
    if (!change?.after) return undefined;
    name = change.path;
    if (head.file(name)) return name;
  }
  return undefined;
}

/** Where the visitor was going. `command` and `query` show a file. */
interface Errand {
  readonly web: Web;
  readonly changeset: Changeset;
  readonly symbol: string;
  readonly path: Path;
  readonly command: string;
  readonly query?: Query;
}

function fateOfFile({ web, changeset, symbol, path, command, query }: Errand): Suggestion[] {
  const { links, repository } = web;
  if (take(versionsBehind(changeset, path), 1).length === 0)
    return [{ label: 'Other revisions have this file: see its history', href: links.to('log', 'tip', path) }];
  const history = links.to('log', symbol, path, { ancestors: 1 });
  const renamed = laterName(changeset, path);
  if (renamed === undefined || !web.tree(changeset).file(renamed))
    return [{ label: 'This file was removed: see its history', href: history }];
  const href = links.to(command, symbol, renamed, query);
  return [
    { label: `This file was renamed to ${repository.charset.readable(renamed)}`, href },
    { label: 'See its history under the old name', href: history },
  ];
}

/** A folder has gone where one of its last files went. */
function fateOfFolder({ web, changeset, symbol, path }: Errand): Suggestion[] {
  const { repo, links, repository } = web;
  const rev = lastFolderChanges(repo, changeset.rev, [path]).found.get(path);
  const last = rev === undefined ? undefined : repo.changeset(rev);
  const file = last?.files.find((one) => one.startsWith(`${path}/`));
  const before = file && last?.parents.find((parent) => web.tree(parent).file(file));
  if (!file || !before || changeset.file(file)) return [];
  const asItWas = { label: 'See this folder as it last was', href: links.to('file', shortNode(before.node), path) };
  const [renamed, ending] = [laterName(changeset, file), file.slice(path.length)];
  if (!renamed?.endsWith(ending) || !web.tree(changeset).file(renamed)) return [asItWas];
  const moved = renamed.slice(0, -ending.length);
  const label = `This folder was moved to ${repository.charset.readable(moved)}`;
  return [{ label, href: links.to('file', symbol, moved) }, asItWas];
}

function suggestionsFor(errand: Errand, folder: Path): Suggestion[] {
  const { web, changeset, symbol, path } = errand;
  const similar = similarPaths(web, web.tree(changeset), folder, path.slice(folder ? folder.length + 1 : 0));
  // If the changeset has the file, an extension is withholding it.
  const fate = changeset.file(path) ? [] : (web.repo.mayHave(path) ? fateOfFile : fateOfFolder)(errand);
  return fate.concat(
    similar.map((name) => ({
      label: `Did you mean ${web.repository.charset.readable(name)}?`,
      href: web.links.to('file', symbol, name),
    })),
  );
}

/** `command` is the one that should show the file under a later name. */
export function notFoundIn(web: Web, changeset: Changeset, path: Path, command = 'file'): HgwebError {
  return new NotInRevision(path, shortNode(changeset.node), () => {
    const given = web.symbol(changeset);
    const symbol = web.repo.isName(given) || given === 'tip' ? given : shortNode(changeset.node);
    const folder = nearestFolder(changeset, path);
    const errand = { web, changeset, symbol, path, command, query: comparingOptionsIn(web.given) };
    return { revision: symbol, folder, suggestions: web.unlessDamaged(() => suggestionsFor(errand, folder)) ?? [] };
  });
}
