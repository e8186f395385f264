import { NotInRevision, type HgwebError, type Suggestion } from '../../base/errors.js';
import { shortNode, type Path, type Rev } from '../../base/text/bytes.js';
import { likeliest, typosIn } from '../../base/text/similar.js';
import { baseName, cut } from '../../base/text/text.js';
import type { Web } from '../../registrar/web.js';
import type { Changeset } from '../../repo/core/model.js';
import { compareChangesets, withRename } from '../../repo/files/changes.js';
import { versionsBehind } from '../../repo/files/file-history.js';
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

/** The path with each name in a folder that resembles the one that is missing there. */
function similarPaths(web: Web, changeset: Changeset, folder: Path, path: Path): Path[] {
  const { charset } = web.repository;
  const tree = web.tree(changeset);
  const start = folder && `${folder}/`;
  const [missing, rest] = cut(path.slice(start.length), '/');
  const { files, folders } = tree.list(folder);
  const names = rest === undefined ? [...files.map((file) => baseName(file.path)), ...folders] : folders;
  const similar = likeliest(names, (name) => typosIn(charset.readable(missing), charset.readable(name)));
  return similar
    .slice(0, MOST_SIMILAR)
    .map((name) => (rest && tree.file(`${start}${name}/${rest}`) ? `${start}${name}/${rest}` : start + name));
}

/** The last ancestor that removed a file, not counting merges, which only pass a removal on. */
function removalOf(head: Changeset, path: Path): Changeset | undefined {
  const { repo } = head;
  const since = take(versionsBehind(head, path), 1).at(0)?.rev ?? Infinity;
  const names = (rev: Rev): boolean => `${digestOf(repo, rev).files}\n`.includes(`\n${path}\n`);
  let inMerge: Changeset | undefined;
  for (const rev of ancestorsOf(repo.dag, [head.rev])) {
    if (rev <= since) break;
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

function suggestionsFor(web: Web, changeset: Changeset, symbol: string, folder: Path, path: Path): Suggestion[] {
  const { repo, links } = web;
  const shown = (name: Path): string => web.repository.charset.readable(name);
  const similar = similarPaths(web, changeset, folder, path).map((name) => ({
    label: `Did you mean ${shown(name)}?`,
    href: links.to('file', symbol, name),
  }));
  // If the changeset has the file, an extension is withholding it.
  if (changeset.file(path) || !repo.mayHave(path)) return similar;
  if (take(versionsBehind(changeset, path), 1).length === 0)
    return [
      { label: 'Other revisions have this file: see its history', href: links.to('log', 'tip', path) },
      ...similar,
    ];
  const history = links.to('log', symbol, path, { ancestors: 1 });
  const renamed = laterName(changeset, path);
  if (renamed === undefined || !web.tree(changeset).file(renamed))
    return [{ label: 'This file was removed: see its history', href: history }, ...similar];
  return [
    { label: `This file was renamed to ${shown(renamed)}`, href: links.to('file', symbol, renamed) },
    { label: 'See its history under the old name', href: history },
  ];
}

export function notFoundIn(web: Web, changeset: Changeset, path: Path): HgwebError {
  return new NotInRevision(path, shortNode(changeset.node), () => {
    const given = web.symbol(changeset);
    const revision = web.repo.isName(given) || given === 'tip' ? given : shortNode(changeset.node);
    const folder = nearestFolder(changeset, path);
    const suggestions = web.unlessDamaged(() => suggestionsFor(web, changeset, revision, folder, path)) ?? [];
    return { revision, folder, suggestions };
  });
}
