import type { Config } from '../config/config.js';
import { encodeComponent } from '../http/url.js';
import type { Web } from '../registrar/web.js';
import type { Repo } from '../repo/core/repo.js';
import { REVLOG_REQUIREMENTS } from '../store/layout.js';
import { encodeFolders } from '../store/path-encoding.js';
import type { Part } from './bundle2.js';
import { listFiles, packFiles, type StoreFile } from './store-files.js';

/** A stream clone copies whole files, so it is offered only while they hold nothing concealed. */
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

/** To read the store's files again costs about what a kept copy would, and a push makes that useless. */
function filesOf(web: Web): StoreFile[] {
  web.uncacheable();
  return listFiles(web.repo);
}

const totalSize = (files: StoreFile[]): number => files.reduce((sum, file) => sum + file.size, 0);

/** Version 1: a status line, "files bytes", and for each file "name NUL size", a newline and its bytes. */
export function* streamV1(web: Web): Generator<Buffer> {
  const files = filesOf(web);
  yield Buffer.from(`0\n${files.length} ${totalSize(files)}\n`);
  yield* packFiles(web.repo, files, ({ name, size }) => `${encodeFolders(name)}\0${size}\n`, false);
}

/** Seven bits a byte, least first; the top bit says that more follow. */
function varint(value: number): string {
  if (value < 0x80) return String.fromCharCode(value);
  return String.fromCharCode((value % 0x80) | 0x80) + varint(Math.floor(value / 0x80));
}

/** Version 2: for each file "s" (the store), the lengths of its name and content, and both. */
export function streamV2(web: Web, publishing: boolean): Part {
  const { repo } = web;
  const files = filesOf(web);
  const { phaseRoots } = repo.state;
  if (!publishing && phaseRoots.length > 0)
    files.push({ name: 'phaseroots', size: phaseRoots.length, read: (to, start) => phaseRoots.copy(to, 0, start) });
  const headerOf = ({ name, size }: StoreFile): string => `s${varint(name.length)}${varint(size)}${name}`;
  const mandatory = {
    bytecount: `${totalSize(files)}`,
    filecount: `${files.length}`,
    requirements: encodeComponent(streamRequirements(repo)),
  };
  return { type: 'STREAM2', mandatory, framed: packFiles(repo, files, headerOf, true) };
}
