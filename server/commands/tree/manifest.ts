import { ensure } from '../../base/collections.js';
import { toBytes, type Path, type Rev } from '../../base/text/bytes.js';
import { baseName, firstLine, folderOf, permissionsOf } from '../../base/text/text.js';
import { webcommand } from '../../registrar/decorators.js';
import { hash, HG_DATE, integer, list, orNull, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { Lineage } from '../../repo/core/linkrev.js';
import type { Changeset } from '../../repo/core/model.js';
import type { Tree, TreeFile } from '../../repo/core/tree.js';
import { lastFolderChanges } from '../../repo/files/last-changes.js';
import { entryOf, type Entry } from '../parts/entry.js';
import { changesetForFile, FILE_FLAGS, fileAt } from '../parts/file-at.js';
import { sortedByName } from '../parts/listing-controls.js';
import { notFoundIn } from '../parts/missing-path.js';

export interface ManifestData {
  /** Empty for the root. */
  path: Path;
  changeset: Entry;
  symbol: string;
  /** `only` is the chain of folders below one that holds nothing but the next: "main/java". */
  folders: { name: string; path: Path; only: Path }[];
  files: TreeFile[];
  /** Further rows for the page, which lead elsewhere, as a subrepository does. */
  links: { name: string; href?: string; note: string }[];
}

/** What only a file's filelog can tell. */
type FileFacts<T> = { size: number; lastChange: T; isDamaged?: undefined } | typeof DAMAGED;

const DAMAGED = { size: null, lastChange: null, isDamaged: true } as const;

/** The last change of each entry of a folder, as `describe` gives it. Entries often share one. */
function lastChanges<T>(
  { changeset, folders }: ManifestData,
  web: Web,
  describe: (last: Changeset) => T,
): { ofFolder(path: Path): T | undefined; ofFile(file: TreeFile): FileFacts<T> } {
  const { repo } = web;
  const { found, isComplete } = lastFolderChanges(
    repo,
    changeset.rev,
    folders.map(({ path }) => path),
  );
  if (!isComplete) web.uncacheable();
  const lineage = new Lineage(repo, changeset.rev);
  const described = new Map<Rev, T>();
  const of = (rev: Rev): T => ensure(described, rev, () => describe(repo.changeset(rev)));
  return {
    ofFolder: (path) => (found.has(path) ? of(found.get(path) as Rev) : undefined),
    ofFile(file) {
      const found = web.unlessDamaged(() => ({ size: file.size(), rev: lineage.introducing(file.revision) }));
      return found ? { size: found.size, lastChange: of(found.rev) } : DAMAGED;
    },
  };
}

/** What the templates get of a folder. */
export function listingPage(data: ManifestData, web: Web): object {
  const last = lastChanges(data, web, (changeset) => web.renderAbout('last-change', changeset));
  return {
    ...data,
    parent: data.path ? folderOf(data.path) : undefined,
    folders: sortedByName(data.folders, ({ name }) => name).map(({ name, path, only }) => ({
      name: only ? `${name}/${only}` : name,
      path: only ? `${path}/${only}` : path,
      lastChange: last.ofFolder(path),
    })),
    files: sortedByName(data.files, ({ path }) => path).map((file) => {
      const { size, lastChange, isDamaged } = last.ofFile(file);
      return { name: baseName(file.path), path: file.path, flags: file.flags, size, lastChange, isDamaged };
    }),
  };
}

const LAST_CHANGE = record('LastChange', { node: hash(), date: HG_DATE, user: text(), summary: text() });

const LISTED_FOLDER = record('ListedFolder', {
  abspath: text(),
  basename: text(),
  emptydirs: text('The chain of folders below it that each hold only the next, such as `main/java`.'),
  lastchange: orNull(
    LAST_CHANGE,
    "The newest ancestor that changed anything in it. If that is over 10,000 changesets back, it is null until the server has built the repository's indexes.",
  ),
});

const LISTED_FILE = record(
  'ListedFile',
  {
    abspath: text(),
    basename: text(),
    date: HG_DATE,
    size: orNull(
      integer(),
      "From the filelog's index, as in hgweb. It is 4 too large if the file starts with the bytes 01 0A, modifies an earlier version, and is in a store with no flags that mark metadata, as Mercurial 6 writes.",
    ),
    flags: FILE_FLAGS,
    lastchange: orNull(LAST_CHANGE, 'The changeset that introduced this version.'),
  },
  { damaged: { const: true, description: 'Only if its filelog is damaged. `size` and `lastchange` are null then.' } },
);

export const FOLDER_SCHEMA = record(
  'Folder',
  {
    node: hash(),
    abspath: text(),
    directories: list(LISTED_FOLDER),
    files: list(LISTED_FILE),
    bookmarks: list(text()),
    tags: list(text()),
  },
  { subrepos: list({ type: 'object' }, 'Only if it has subrepositories: their pins, as `subrepos` gives them.') },
);

const manifestView = defineView<ManifestData>('manifest', {
  html: listingPage,
  json(data, web) {
    const { path, folders, files } = data;
    const { node, date, bookmarks, tags } = data.changeset;
    const last = lastChanges(data, web, (changeset) => ({
      node: changeset.node,
      date: changeset.date,
      user: changeset.user,
      summary: firstLine(changeset.description),
    }));
    return {
      node,
      abspath: path ? `/${path}/` : '/',
      directories: folders.map((folder) => ({
        abspath: `/${folder.path}`,
        basename: folder.name,
        emptydirs: folder.only,
        lastchange: last.ofFolder(folder.path) ?? null,
      })),
      files: files.map((file) => {
        const { size, lastChange, isDamaged } = last.ofFile(file);
        const { path: abspath, flags } = file;
        return { abspath, basename: baseName(abspath), date, size, flags, lastchange: lastChange, damaged: isDamaged };
      }),
      bookmarks,
      tags,
    };
  },
  raw({ folders, files }) {
    const rows = [
      ...folders.map(({ name }) => `drwxr-xr-x ${name}\n`),
      ...files.map((file) => `${permissionsOf(file.flags)} ${file.size()} ${baseName(file.path)}\n`),
    ];
    return [toBytes(`\n${rows.join('')}\n\n`)];
  },
});

function onlyFolders(tree: Tree, start: Path): Path {
  const names: string[] = [];
  for (;;) {
    const { files, folders } = tree.list([start, ...names].join('/'));
    if (files.length > 0 || folders.length !== 1) return names.join('/');
    names.push(folders[0]);
  }
}

/** The first hgweb's links name the manifest's own node. */
function changesetOfManifest(web: Web, symbol: string): Changeset {
  const { repo } = web;
  const { index } = repo.store.manifest();
  for (const found of /^[0-9a-f]{12,40}$/.test(symbol) ? index.withPrefix(symbol, () => true, Infinity) : []) {
    // The changeset that brought it may be concealed, and a later one have it too.
    for (let rev = Math.max(0, index.linkrev(found)); rev <= repo.tipRev; rev++) {
      if (repo.has(rev) && repo.changeset(rev).manifest.node === index.node(found)) return repo.changeset(rev);
    }
  }
  return web.with({ node: symbol }).changeset();
}

export class ManifestCommand {
  @webcommand('manifest', {
    usage: '[/{revision}[/{folder}]]',
    doc: 'The files and folders within a folder.',
    json: FOLDER_SCHEMA,
  })
  manifest(web: Web): Result {
    const manifest = web.params.has('node') ? undefined : web.params.get('manifest');
    const changeset = manifest ? changesetOfManifest(web, manifest) : changesetForFile(web);
    const { path } = web;
    const tree = web.tree(changeset);
    const { files, folders } = tree.list(path);
    if (path && files.length + folders.length === 0) throw notFoundIn(web, changeset, path);
    const below = (name: string): Path => (path ? `${path}/${name}` : name);
    return manifestView({
      path,
      changeset: entryOf(changeset),
      symbol: fileAt(web, changeset, undefined).symbol,
      folders: folders.map((name) => ({
        name,
        path: below(name),
        only: web.unlessDamaged(() => onlyFolders(tree, below(name))) ?? '',
      })),
      files,
      links: [],
    });
  }
}
