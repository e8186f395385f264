import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { ALREADY_STALE, type Dependency } from '../base/disk/dependencies.js';
import { hasGrownInPlace, isUnchanged, pathIn, type FileState } from '../base/disk/snapshot.js';
import { fromBytes } from '../base/text/bytes.js';
import { RECHECKED } from './data-file.js';
import { dataNameOf } from './path-encoding.js';
import { Revlog } from './revlog.js';

const BYTES_PER_STEP = 1 << 20;

/**
 * The first revisions of a revlog. An index or a range of a clone records the prefix that it was built from. A prefix
 * survives a push and the split of an inline revlog, but not a strip, censor or repair of its revisions.
 */
export interface RevlogPrefix {
  readonly count: number;
  /** The CRC-32 of its index entries. */
  readonly entries: number;
  /** The CRC-32 of its stored chunks. Nodes would not do, as indexes and clones are built without checking hashes. */
  readonly chunks: number;
  /** The revlog's index and data file when they last matched. While they are unchanged, nothing need be read. */
  readonly files: readonly FileState[];
}

/** Work that yields between steps, so that its caller can let the event loop run. */
type Steps<T> = Generator<void, T>;

const checksumOfEntries = (revlog: Revlog, count: number): number => crc32(revlog.index.firstEntries(count));

function* checksumOfChunks(revlog: Revlog, count: number): Steps<number> {
  let [checksum, inStep] = [0, 0];
  for (const piece of revlog.firstChunks(count)) {
    checksum = crc32(piece, checksum);
    inStep += piece.length;
    if (inStep < BYTES_PER_STEP) continue;
    inStep = 0;
    yield;
  }
  return checksum;
}

export function* prefixOf(revlog: Revlog, count: number): Steps<RevlogPrefix> {
  const chunks = yield* checksumOfChunks(revlog, count);
  return { count, entries: checksumOfEntries(revlog, count), chunks, files: revlog.snapshot.files };
}

/** With `trustsAppends`, a large data file that has only grown is not read again, as for a revlog in memory. */
export function* startsWith(revlog: Revlog, prefix: RevlogPrefix, trustsAppends = false): Steps<boolean> {
  const { count, files } = prefix;
  const { snapshot } = revlog;
  if (count > revlog.index.length || checksumOfEntries(revlog, count) !== prefix.entries) return false;
  if (snapshot.files.join() === files.join() && snapshot.isCurrent()) return true;
  if (trustsAppends && hasGrownInPlace(files[1] ?? '', snapshot.files[1] ?? '', RECHECKED)) return true;
  return (yield* checksumOfChunks(revlog, count)) === prefix.chunks;
}

function atOnce<T>(steps: Steps<T>): T {
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
}

async function inTurns<T>(steps: Steps<T>): Promise<T> {
  for (let step = steps.next(); ; step = steps.next()) {
    await setImmediate();
    if (step.done) return step.value;
  }
}

/** A prefix dependency is this object as JSON. `data` is set only if the data file does not have the usual name. */
type EncodedPrefix = RevlogPrefix & { readonly data?: string };

/** Passes on `output`, which is made from the first `count` revisions, and adds that prefix to `dependencies`. */
export function* dependingOnPrefix<T>(
  revlog: Revlog,
  count: number,
  dependencies: Dependency[],
  output: Iterable<T>,
): Generator<T> {
  const prefix = atOnce(prefixOf(revlog, count));
  const place = revlog.files.data();
  const data = typeof place === 'string' ? place : fromBytes(place);
  const isUsual = data === dataNameOf(pathIn(prefix.files[0]));
  dependencies.push(JSON.stringify((isUsual ? prefix : { ...prefix, data }) satisfies EncodedPrefix));
  yield* output;
  if (revlog.snapshot.isCurrent() || atOnce(startsWith(new Revlog(revlog.files), prefix))) return;
  dependencies.push(ALREADY_STALE);
}

const PREFIXES_REMEMBERED = 10_000;

/** Checks the dependencies of downloads in the disk cache, which are files or prefixes. */
export class DependencyChecker {
  /** For each prefix whose revlog has changed, the files with which it last matched. */
  private readonly matched = new LRUCache<Dependency, readonly FileState[]>({ max: PREFIXES_REMEMBERED });

  readonly isValid = (dependency: Dependency): boolean | Promise<boolean> => {
    if (!dependency.startsWith('{')) return isUnchanged(dependency);
    const prefix = JSON.parse(dependency) as EncodedPrefix;
    const files = this.matched.get(dependency) ?? prefix.files;
    return files.every(isUnchanged) || this.reread(dependency, { ...prefix, files });
  };

  private async reread(dependency: Dependency, prefix: EncodedPrefix): Promise<boolean> {
    const index = pathIn(prefix.files[0]);
    const revlog = new Revlog({ index, data: () => prefix.data ?? dataNameOf(index), limit: Infinity });
    const matches = await inTurns(startsWith(revlog, prefix, this.matched.has(dependency)));
    this.matched.set(dependency, matches ? revlog.snapshot.files : undefined);
    return matches;
  }
}
