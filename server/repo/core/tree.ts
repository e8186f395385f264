import type { Content } from '../../base/streams/content.js';
import { compareBytes, type Path } from '../../base/text/bytes.js';
import type { FileFlags } from '../manifest/manifest-text.js';
import { StoredFileRevision } from './file-revision.js';
import type { Changeset, FileRevision } from './model.js';

/** A file as listings, pages, downloads and archives show it. */
export interface TreeFile {
  readonly path: Path;
  readonly flags: FileFlags;
  /** What Mercurial stores for it, and so whose history it has. */
  readonly revision: FileRevision;
  /** The size to list. It must not fail for want of the content. */
  size(): number;
  open(): Content;
  /** @internal The same function as `open`, unless a wrapper has given the file other content. */
  readonly openStored?: () => Content;
}

/** The files of a changeset, as they are shown. */
export interface Tree {
  file(path: Path): TreeFile | undefined;
  /** What lies directly in a folder ("" or "src/lib"): its files, and the names of its folders. */
  list(folder: Path): { files: TreeFile[]; folders: string[] };
}

export function storedFile(revision: FileRevision): TreeFile {
  const open = (): Content => revision.open();
  return { path: revision.path, flags: revision.flags, revision, size: () => revision.size, open, openStored: open };
}

/** The files as Mercurial stores them. */
export function storedTree(changeset: Changeset): Tree {
  return {
    file(path) {
      const revision = changeset.file(path);
      return revision && storedFile(revision);
    },
    list(folder) {
      const { files, folders } = changeset.manifest.list(folder);
      return {
        files: files.map(({ path, node, flags }) =>
          storedFile(new StoredFileRevision(changeset.repo, path, node, flags)),
        ),
        folders,
      };
    },
  };
}

/** Every file beneath a folder, sorted by path. */
export function* walkTree(tree: Tree, folder: Path): Generator<TreeFile> {
  const listed = (path: Path): (TreeFile | string)[] => {
    const { files, folders } = tree.list(path);
    const key = (item: TreeFile | string): string => (typeof item === 'string' ? `${item}/` : item.path);
    return [...files, ...folders.map((name) => (path ? `${path}/${name}` : name))].sort((a, b) =>
      compareBytes(key(b), key(a)),
    );
  };
  const pending = listed(folder);
  for (let item = pending.pop(); item !== undefined; item = pending.pop()) {
    if (typeof item !== 'string') yield item;
    else for (const child of listed(item)) pending.push(child);
  }
}
