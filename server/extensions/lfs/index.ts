import {
  capabilities,
  requirement,
  setting,
  webroute,
  wrapfiles,
  type Changeset,
  type Content,
  type Response,
  type Tree,
  type TreeFile,
  type Web,
} from '../../index.js';
import { answerBatch } from './batch.js';
import { findBlob, storeBlob } from './blobs.js';

export { version } from '../../index.js';

const OBJECT_PATH = /\.hg\/lfs\/objects\/([0-9a-f]{64})/;

/** A pointer is lines of "key value", among them `oid sha256:…` and `size`. */
function pointerOf({ revision, path }: TreeFile, web: Web): { oid: string; size: number } {
  const text = revision.content().toString('latin1');
  const [oid, size] = [/^oid sha256:([0-9a-f]{64})$/m, /^size (\d+)$/m].map((field) => field.exec(text)?.[1]);
  if (!oid || !size) throw web.error('corrupt', `the LFS pointer of ${path} is damaged`);
  return { oid, size: Number(size) };
}

function blobOf(file: TreeFile, web: Web): Content {
  const { oid } = pointerOf(file, web);
  const blob = findBlob(web, oid);
  if (!blob) throw web.error('not-found', `the content of ${file.path} (LFS object ${oid}) is missing on this server`);
  return blob;
}

function realFile(file: TreeFile, web: Web): TreeFile {
  // A damaged filelog must fail only whoever reads that file, and not the listing that has it.
  if (web.unlessDamaged(() => file.revision.storedElsewhere) === false) return file;
  return { ...file, size: () => pointerOf(file, web).size, open: () => blobOf(file, web) };
}

function assertServing(web: Web): void {
  if (!web.setting<'boolean'>('experimental.lfs.serve'))
    throw web.error('bad-request', 'experimental.lfs.serve is off');
}

@requirement('lfs')
@setting('experimental.lfs.serve', {
  type: 'boolean',
  default: 'yes',
  trusted: true,
  doc: 'Allow LFS downloads and uploads.',
})
@setting('lfs.usercache', {
  type: 'path',
  trusted: true,
  doc: 'A folder to search for LFS blobs, in addition to the repository store.',
})
export class Lfs {
  @wrapfiles()
  showRealFiles(tree: Tree, _changeset: Changeset, web: Web): Tree {
    if (!web.requirements.has('lfs')) return tree;
    return {
      file(path) {
        const file = tree.file(path);
        return file && realFile(file, web);
      },
      list(folder) {
        const { files, folders } = tree.list(folder);
        return { files: files.map((file) => realFile(file, web)), folders };
      },
    };
  }

  /** The first lets a client push pointers; the second makes it enable its own extension for a clone. */
  @capabilities()
  announce(web: Web): string[] {
    return web.requirements.has('lfs') ? ['lfs', 'lfs-serve'] : ['lfs'];
  }

  /** It asks for pull or push itself, by the operation. */
  @webroute({ method: 'POST', path: '.git/info/lfs/objects/batch', permission: 'read' })
  batch(web: Web): Promise<Response> {
    assertServing(web);
    return answerBatch(web);
  }

  @webroute({ method: 'GET', path: OBJECT_PATH, permission: 'pull' })
  download(web: Web, [, oid]: RegExpExecArray): Promise<Response> {
    assertServing(web);
    const blob = findBlob(web, oid);
    if (!blob) throw web.error('not-found', `the LFS object ${oid} does not exist`);
    return web.download(blob, oid, 'application/octet-stream');
  }

  @webroute({ method: 'PUT', path: OBJECT_PATH, permission: 'push' })
  async upload(web: Web, [, oid]: RegExpExecArray): Promise<Response> {
    assertServing(web);
    const { body, headers } = web.request;
    const existed = findBlob(web, oid) !== undefined;
    const size = web.params.get('size') ?? headers['content-length'];
    await storeBlob(web, oid, body, size === undefined ? undefined : Number(size));
    return { status: existed ? 200 : 201, headers: {}, body: '' };
  }
}
