import { join } from 'node:path';
import { readIfPresent } from '../base/disk/files.js';
import { FileSnapshot } from '../base/disk/snapshot.js';
import { busy } from '../base/errors.js';
import { EMPTY, type Node } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';
import type { Layout } from './layout.js';
import { nameFilesOf, readNameFiles, type NameFiles, type NameSources } from './name-files.js';
import { Revlog, type RevlogFiles } from './revlog.js';
import { dirstateOf, readWorkingParents } from './working-copy.js';

/** The files that decide what a repository holds, as they were between two transactions. */
export interface StoreState {
  readonly files: FileSnapshot;
  readonly changelog: Revlog;
  readonly phaseRoots: Buffer;
  readonly bookmarks: Buffer;
  readonly markers: Buffer;
  readonly localTags: Buffer;
  readonly nameFiles: NameFiles;
  readonly workingParents: readonly Node[];
  /** A transaction is under way, or was abandoned: files on disk hold more than this state. */
  readonly inTransaction: boolean;
}

const ATTEMPTS = 20;

/** Nearly every page reads these, so the store key covers them. Any other revlog is a dependency of its readers. */
export const KEYED_REVLOGS: readonly string[] = ['00manifest', 'data/.hgtags', 'data/.hgsubstate', 'data/.mailmap'];

/** The files that define a repository's state. The snapshot's key is the _store key_, which every push changes. */
export function snapshotStateFiles(layout: Layout, names: NameSources): FileSnapshot {
  // Mercurial creates its lock in the store's folder, so the folder changes even for a censor.
  const inStore = ['00changelog.i', '', 'phaseroots', 'obsstore'].map((name) => join(layout.store, name));
  const beside = [join(layout.bookmarkFolder, 'bookmarks'), join(layout.own, 'localtags'), dirstateOf(layout)];
  const revlogs = ['00changelog.d', ...KEYED_REVLOGS.flatMap((name) => [`${name}.i`, `${name}.d`])];
  return FileSnapshot.of([
    ...inStore,
    ...beside,
    ...nameFilesOf(layout, names),
    ...revlogs.map((name) => layout.locate(name)),
  ]);
}

export function revlogFiles(layout: Layout, name: string, limit: number): RevlogFiles {
  return { index: layout.locate(`${name}.i`), data: () => layout.locate(`${name}.d`), limit };
}

/** The journal's lines are "name NUL length": how long each file was when the transaction began. */
function readJournal(layout: Layout): Map<string, number> | undefined {
  const lines = readIfPresent(join(layout.store, 'journal'))?.toString('latin1').split('\n').slice(0, -1);
  return lines && new Map(lines.map((line) => cut(line, '\0')).map(([name, length]) => [name, Number(length) || 0]));
}

function readOnce(layout: Layout, limit: number, names: NameSources, previous: Revlog | undefined): StoreState {
  const files = snapshotStateFiles(layout, names);
  const changelogFiles = revlogFiles(layout, '00changelog', limit);
  let changelog = new Revlog(changelogFiles, previous);
  const markers = readIfPresent(join(layout.store, 'obsstore')) ?? EMPTY;
  // Read after the files above: Mercurial notes a file in the journal before it appends to it.
  const journal = readJournal(layout);
  if (journal?.has('00changelog.i')) changelog = new Revlog(changelogFiles, previous, journal.get('00changelog.i'));

  /** Files that are rewritten whole are copied aside, under a name that depends on hg's version. */
  const beforeTransaction = (folder: string, name: string): Buffer => {
    const copies = journal ? [`journal.${name}`, `journal.backup.${name}`, `journal.backup.${name}.bck`] : [];
    return (
      [...copies, name].reduce<Buffer | undefined>(
        (found, file) => found ?? readIfPresent(join(folder, file)),
        undefined,
      ) ?? EMPTY
    );
  };
  return {
    files,
    changelog,
    markers: markers.subarray(0, journal?.get('obsstore')),
    phaseRoots: beforeTransaction(layout.store, 'phaseroots'),
    bookmarks: beforeTransaction(layout.bookmarkFolder, 'bookmarks'),
    localTags: readIfPresent(join(layout.own, 'localtags')) ?? EMPTY,
    nameFiles: readNameFiles(layout, names),
    workingParents: readWorkingParents(layout),
    inTransaction: journal !== undefined,
  };
}

/** We take no lock, so this retries until no file changed during the read. */
export function readState(layout: Layout, limit: number, names: NameSources, previous?: Revlog): StoreState {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const state = readOnce(layout, limit, names, previous);
    if (state.files.isCurrent()) return state;
  }
  throw busy('changed', 'the repository keeps changing; try again');
}
