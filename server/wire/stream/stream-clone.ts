import type { Config } from '../../config/config.js';
import { encodeComponent } from '../../http/url.js';
import type { Web } from '../../registrar/web.js';
import type { Repo } from '../../repo/core/model.js';
import { REVLOG_REQUIREMENTS } from '../../store/layout.js';
import { encodeFolders } from '../../store/path-encoding.js';
import { varint, type Part } from '../bundle2.js';
import { streamChunks, type StreamFormat } from './store-chunks.js';
import { listFiles, totalSize, type StoreFile } from './store-files.js';

/** A stream clone copies whole files, so it is offered only while they contain nothing that the view hides. */
export function canStream(repo: Repo, config: Config): boolean {
  return (
    config.get('server.uncompressed') &&
    !repo.concealsAny &&
    !repo.state.inTransaction &&
    !repo.store.layout.requirements.has('lfs')
  );
}

export function streamRequirements(repo: Repo): string {
  return REVLOG_REQUIREMENTS.filter((name) => repo.store.layout.requirements.has(name))
    .sort()
    .join(',');
}

/** Stream clones skip the disk cache: writing a copy costs more than reading the store, and a push invalidates it. */
function filesOf(web: Web): StoreFile[] {
  web.uncacheable();
  return listFiles(web.repo);
}

const V1: StreamFormat = {
  name: 'v1',
  headerOf: ({ name, size }) => `${encodeFolders(name)}\0${size}\n`,
  isFramed: false,
};

/** Version 1: a status line, "files bytes", and for each file "name NUL size", a newline and its bytes. */
export function* streamV1(web: Web): Generator<Buffer> {
  const files = filesOf(web);
  yield Buffer.from(`0\n${files.length} ${totalSize(files)}\n`);
  yield* streamChunks(web.repo, files, V1);
}

const V2: StreamFormat = {
  name: 'v2',
  headerOf: ({ name, size }) => `s${varint(name.length)}${varint(size)}${name}`,
  isFramed: true,
};

/** Version 2: for each file "s" (the store), the lengths of its name and content, and both. */
export function streamV2(web: Web, publishing: boolean): Part {
  const { repo } = web;
  const files = filesOf(web);
  const { phaseRoots } = repo.state;
  if (!publishing && phaseRoots.length > 0)
    files.push({
      name: 'phaseroots',
      size: phaseRoots.length,
      read: (to, start) => phaseRoots.copy(to, 0, start),
      isSameAs: () => false,
    });
  const mandatory = {
    bytecount: `${totalSize(files)}`,
    filecount: `${files.length}`,
    requirements: encodeComponent(streamRequirements(repo)),
  };
  return { type: 'STREAM2', mandatory, framed: streamChunks(repo, files, V2) };
}
