import { CHUNK_SIZE } from '../base/chunks.js';
import { HgwebError } from '../base/errors.js';
import { readRange, signatureOf, statIfPresent, type DiskPath } from '../base/files.js';
import { checkpoint } from '../base/interrupt.js';
import { noteSource, sourceOf } from '../base/sources.js';
import type { Config } from '../config/config.js';
import { encodeComponent } from '../http/url.js';
import type { Web } from '../registrar/web.js';
import type { Changeset } from '../repo/core/changeset.js';
import { FileRevision } from '../repo/core/file-revision.js';
import type { Repo } from '../repo/core/repo.js';
import { REVLOG_REQUIREMENTS } from '../store/layout.js';
import { encodeFolders } from '../store/path-encoding.js';
import { checkedIndex, cutShort } from '../store/whole.js';
import type { Part } from './bundle2.js';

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

interface StoreFile {
  /** One byte a character. */
  readonly name: string;
  readonly size: number;
  content(): Iterable<Buffer>;
}

function changedMeanwhile(): HgwebError {
  return new HgwebError('busy', 'the repository changed during the stream clone; try again');
}

/** Revlogs only grow, so the first `size` bytes stay valid, unless the file is replaced or stripped. */
function* readUpTo({ state }: Repo, path: DiskPath, size: number, inode: number): Generator<Buffer> {
  for (let at = 0; at < size; at += CHUNK_SIZE) {
    const length = Math.min(CHUNK_SIZE, size - at);
    const bytes = readRange(path, at, length);
    if (bytes?.length !== length || statIfPresent(path)?.ino !== inode) throw changedMeanwhile();
    // After a strip, a file may have grown back to its length with other bytes.
    state.changelog.assertIntact();
    yield bytes;
  }
}

/** A store that is being copied in may lack some of what its heads need, and the client would not notice. */
function assertComplete(repo: Repo): void {
  repo.store.doubt();
  for (const revlog of [repo.state.changelog, repo.store.manifest()]) revlog.assertHasAllData();
  let previous: Changeset | undefined;
  for (const head of repo.heads) {
    const changeset = repo.changeset(head);
    for (const { after } of changeset.manifest.changesFrom(previous?.manifest)) {
      if (after) new FileRevision(repo, after.path, after.node).filelog.assertHasAllData();
    }
    previous = changeset;
  }
}

/** A revlog's data file, if it has one, and its index. Reading them fails if they are shorter than the index says. */
function revlogFiles(web: Web, indexName: string): StoreFile[] {
  checkpoint();
  const { repo } = web;
  const { layout } = repo.store;
  const [data, index] = [indexName.replace(/i$/, 'd'), indexName].map((name) => {
    const path = layout.locateBytes(name);
    const stats = statIfPresent(path);
    if (stats) noteSource(sourceOf(path, signatureOf(stats)), layout.store);
    return { name, path, size: stats?.size ?? 0, inode: stats?.ino ?? 0 };
  });
  // It may yet arrive, with no change to the stamp.
  if (index.inode === 0) web.uncacheable();
  const files: StoreFile[] = [
    { ...data, content: () => readUpTo(repo, data.path, data.size, data.inode) },
    {
      ...index,
      content: () => checkedIndex(readUpTo(repo, index.path, index.size, index.inode), index.path, data.size),
    },
  ];
  if (index.size === 0 && data.size > 0 && index.inode !== 0) throw cutShort(index.path);
  return files.filter(({ size }) => size > 0);
}

function listFiles(web: Web): StoreFile[] {
  const { repo } = web;
  // After a rollback the store's list can lack a data file, so each is looked for beside its index.
  const indexes = repo.store.layout.dataFiles().filter((name) => name.endsWith('.i'));
  const files = [...indexes.sort(), '00manifest.i', '00changelog.i'].flatMap((name) => revlogFiles(web, name));
  assertComplete(repo);
  if (!repo.state.stamp.isCurrent()) throw changedMeanwhile();
  return files;
}

const totalSize = (files: StoreFile[]): number => files.reduce((sum, file) => sum + file.size, 0);

/** Version 1: a status line, "files bytes", and for each file "name NUL size", a newline and its bytes. */
export function* streamV1(web: Web): Generator<Buffer> {
  const files = listFiles(web);
  yield Buffer.from(`0\n${files.length} ${totalSize(files)}\n`);
  for (const file of files) {
    yield Buffer.from(`${encodeFolders(file.name)}\0${file.size}\n`, 'latin1');
    yield* file.content();
  }
}

/** Seven bits a byte, least first; the top bit says that more follow. */
function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value % 0x80) | 0x80, ...varint(Math.floor(value / 0x80))];
}

/** Version 2: for each file "s" (the store), the lengths of its name and content, and both. */
export function streamV2(web: Web, publishing: boolean): Part {
  const { repo } = web;
  const files = listFiles(web);
  const { phaseRoots } = repo.state;
  if (!publishing && phaseRoots.length > 0)
    files.push({ name: 'phaseroots', size: phaseRoots.length, content: () => [phaseRoots] });
  function* payload(): Generator<Buffer> {
    for (const file of files) {
      yield Buffer.concat([
        Buffer.from('s'),
        Buffer.from([...varint(file.name.length), ...varint(file.size)]),
        Buffer.from(file.name, 'latin1'),
      ]);
      yield* file.content();
    }
  }
  const mandatory = {
    bytecount: `${totalSize(files)}`,
    filecount: `${files.length}`,
    requirements: encodeComponent(streamRequirements(repo)),
  };
  return { type: 'STREAM2', mandatory, payload: payload() };
}
