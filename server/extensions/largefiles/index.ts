import { join } from 'node:path';
import {
  blobContent,
  isView,
  requirement,
  setting,
  toBytes,
  wrapfiles,
  wrapwebcommand,
  type Changeset,
  type Content,
  type Orig,
  type Result,
  type Tree,
  type TreeFile,
  type Web,
} from '../../index.js';

export { version } from '../../index.js';

/** Each large file is tracked as a stand-in below this folder, which holds its SHA-1. */
const STAND_INS = '.hglf';

function blobOf(standIn: TreeFile, web: Web): Content | undefined {
  const hash = standIn.open().read().toString('latin1').trim();
  if (!/^[0-9a-f]{40}$/.test(hash)) return undefined;
  const folders = [join(web.folders.hg, 'largefiles'), web.setting<'path'>('largefiles.usercache')].filter(Boolean);
  return folders.reduce<Content | undefined>(
    (found, folder) => found ?? blobContent(join(folder, hash), 'sha1', hash),
    undefined,
  );
}

function realFile(standIn: TreeFile, web: Web): TreeFile {
  const path = standIn.path.slice(STAND_INS.length + 1);
  return {
    path,
    flags: standIn.flags,
    revision: standIn.revision,
    size: () => blobOf(standIn, web)?.size ?? 0,
    open() {
      const blob = blobOf(standIn, web);
      if (!blob) throw web.error('not-found', `the content of the large file ${path} is missing on this server`);
      return blob;
    },
  };
}

const inByteOrder = (a: string, b: string): number => Buffer.compare(toBytes(a), toBytes(b));

@requirement('largefiles')
@setting('largefiles.usercache', {
  type: 'path',
  trusted: true,
  doc: 'A folder to search for largefiles, in addition to the repository store.',
})
export class Largefiles {
  @wrapwebcommand('changeset')
  async nameRealFiles(orig: Orig<'changeset'>, web: Web): Promise<Result> {
    const result = await orig(web);
    for (const file of isView(result, 'changeset') ? result.data.files : []) {
      if (file.name.startsWith(`${STAND_INS}/`)) file.name = file.name.slice(STAND_INS.length + 1);
    }
    return result;
  }

  @wrapfiles()
  showRealFiles(tree: Tree, _changeset: Changeset, web: Web): Tree {
    if (!web.requirements.has('largefiles')) return tree;
    return {
      file(path) {
        const standIn = tree.file(`${STAND_INS}/${path}`);
        return standIn ? realFile(standIn, web) : tree.file(path);
      },
      list(folder) {
        const plain = tree.list(folder);
        const large = tree.list(folder ? `${STAND_INS}/${folder}` : STAND_INS);
        const folders = new Set([...plain.folders.filter((name) => folder || name !== STAND_INS), ...large.folders]);
        const files = [...plain.files, ...large.files.map((standIn) => realFile(standIn, web))];
        return { folders: [...folders].sort(inByteOrder), files: files.sort((a, b) => inByteOrder(a.path, b.path)) };
      },
    };
  }
}
