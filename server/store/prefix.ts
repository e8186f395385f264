import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { fromBytes } from '../base/bytes.js';
import { NO_FILE, signatureOf, statIfPresent, type DiskPath } from '../base/files.js';
import { stillHolds, UNKNOWN_SOURCE, type Source } from '../base/sources.js';
import { RECHECKED } from './data-file.js';
import { Revlog } from './revlog.js';

/*
 * A source that is the first revisions of a revlog. It outlives a push, and the parting of an inline revlog into two
 * files, but no strip, censor or repair of those revisions. It is a mark and these fields, with a NUL between them:
 *
 *   how many revisions, the checksums of their entries and of their chunks,
 *   the signatures of the index and of the data file, and their paths (the last only if it is not the usual one)
 */
const MARK = '+';
const REMEMBERED = 10_000;
const BYTES_PER_TURN = 4 << 20;

const asText = (path: DiskPath): string => (typeof path === 'string' ? path : fromBytes(path));
const usualDataPath = (index: string): string => `${index.slice(0, -1)}d`;
const entriesChecksum = ({ index }: Revlog, count: number): string => `${crc32(index.firstEntries(count))}`;

function checksums(revlog: Revlog, count: number): string[] {
  let checksum = 0;
  for (const piece of revlog.firstChunks(count)) checksum = crc32(piece, checksum);
  return [entriesChecksum(revlog, count), `${checksum}`];
}

/**
 * Passes on what is made from the first `count` revisions, and adds their source to a list before any of it. If they
 * change meanwhile, a source that never holds is added too.
 */
export function* notingPrefix<T>(revlog: Revlog, count: number, sources: Source[], made: Iterable<T>): Generator<T> {
  const before = checksums(revlog, count);
  const [index, data] = [revlog.files.index, revlog.files.data()].map(asText);
  const paths = data === usualDataPath(index) ? [index] : [index, data];
  sources.push(MARK + [count, ...before, ...revlog.signatures, ...paths].join('\0'));
  yield* made;
  if (revlog.isCurrent()) return;
  const now = new Revlog(revlog.files);
  if (now.index.length < count || checksums(now, count).join() !== before.join()) sources.push(UNKNOWN_SOURCE);
}

function areCurrent([index, data]: readonly string[], paths: readonly string[]): boolean {
  const isCurrent = (signature: string, path: string): boolean => signatureOf(statIfPresent(path)) === signature;
  return isCurrent(index, paths[0]) && (data === NO_FILE || isCurrent(data, paths[1]));
}

/** As for a revlog in memory, a long data file that has grown in place is not read again. */
function hasOnlyGrown(before: string, now: string): boolean {
  const [[inode, size], [inodeNow, sizeNow]] = [before, now].map((signature) => signature.split('.').map(Number));
  return inode === inodeNow && size > RECHECKED && sizeNow > size;
}

/** Tests sources of either kind. A revlog is read only if it has changed since it last passed. */
export class SourceTester {
  private readonly passedAs = new LRUCache<Source, readonly string[]>({ max: REMEMBERED });

  readonly test = (source: Source): boolean | Promise<boolean> => {
    if (!source.startsWith(MARK)) return stillHolds(source);
    const [count, entries, chunks, ...rest] = source.slice(MARK.length).split('\0');
    const paths = [rest[2], rest[3] ?? usualDataPath(rest[2])];
    try {
      if (areCurrent(this.passedAs.get(source) ?? rest, paths)) return true;
      const revlog = new Revlog({ index: paths[0], data: () => paths[1], limit: Infinity });
      if (revlog.index.length < Number(count) || entriesChecksum(revlog, Number(count)) !== entries) return false;
      return this.hasChunks(source, revlog, Number(count), Number(chunks)).catch(() => false);
    } catch {
      return false; // Making the answer anew will report why.
    }
  };

  private async hasChunks(source: Source, revlog: Revlog, count: number, expected: number): Promise<boolean> {
    const before = this.passedAs.get(source);
    if (!before || !hasOnlyGrown(before[1], revlog.signatures[1])) {
      let [checksum, read] = [0, 0];
      for (const piece of revlog.firstChunks(count)) {
        checksum = crc32(piece, checksum);
        read += piece.length;
        if (read < BYTES_PER_TURN) continue;
        read = 0;
        await setImmediate();
      }
      if (checksum !== expected) return false;
    }
    this.passedAs.set(source, revlog.signatures);
    await setImmediate();
    return true;
  }
}
