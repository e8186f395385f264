import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { NO_FILE, readRange, signatureOf, statIfPresent, type DiskPath } from '../base/disk/files.js';
import { sourceOf, stillHolds, UNKNOWN_SOURCE, type Source } from '../base/disk/sources.js';
import { EMPTY, fromBytes } from '../base/text/bytes.js';
import { RECHECKED } from './data-file.js';
import { dataEndOf, ENTRY_SIZE, HEADER_SIZE, isInline, isVersion0 } from './index-format.js';
import { dataNameOf } from './path-encoding.js';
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
const BYTES_PER_TURN = 1 << 20;

const asText = (path: DiskPath): string => (typeof path === 'string' ? path : fromBytes(path));

function checksums(revlog: Revlog, count: number): string[] {
  let checksum = 0;
  for (const piece of revlog.firstChunks(count)) checksum = crc32(piece, checksum);
  return [`${crc32(revlog.index.firstEntries(count))}`, `${checksum}`];
}

/**
 * Passes on what is made from the first `count` revisions, and adds their source to a list before any of it. If they
 * change meanwhile, a source that never holds is added too.
 */
export function* notingPrefix<T>(revlog: Revlog, count: number, sources: Source[], made: Iterable<T>): Generator<T> {
  const before = checksums(revlog, count);
  const [index, data] = [revlog.files.index, revlog.files.data()].map(asText);
  const paths = data === dataNameOf(index) ? [index] : [index, data];
  sources.push(MARK + [count, ...before, ...revlog.signatures, ...paths].join('\0'));
  yield* made;
  if (revlog.isCurrent()) return;
  const now = new Revlog(revlog.files);
  if (now.index.length < count || checksums(now, count).join() !== before.join()) sources.push(UNKNOWN_SOURCE);
}

/** As for a revlog in memory, a long data file that has grown in place is not read again. */
function hasOnlyGrown(before: string, now: string): boolean {
  const [[inode, size], [inodeNow, sizeNow]] = [before, now].map((signature) => signature.split('.').map(Number));
  return inode === inodeNow && size > RECHECKED && sizeNow > size;
}

/** Of the bytes [start, end) of a file, which is read in turns. Undefined if it is shorter. */
async function checksumOf(path: string, start: number, end: number): Promise<number | undefined> {
  let checksum = 0;
  for (let at = start; at < end; at += BYTES_PER_TURN) {
    const wanted = Math.min(BYTES_PER_TURN, end - at);
    const piece = readRange(path, at, wanted);
    if (piece?.length !== wanted) return undefined;
    checksum = crc32(piece, checksum);
    await setImmediate();
  }
  return checksum;
}

interface Prefix {
  readonly count: number;
  readonly checksums: readonly string[];
  readonly signatures: readonly string[];
  readonly paths: readonly string[];
}

function parse(source: Source): Prefix {
  const [count, entries, chunks, ofIndex, ofData, index, data = dataNameOf(index)] = source
    .slice(MARK.length)
    .split('\0');
  return { count: Number(count), checksums: [entries, chunks], signatures: [ofIndex, ofData], paths: [index, data] };
}

/** The signatures of a revlog's files, if it still starts so. `passedAs` is what they were when it last did. */
async function recheck(
  prefix: Prefix,
  passedAs: readonly string[] | undefined,
): Promise<readonly string[] | undefined> {
  const { count, paths } = prefix;
  const signatures = paths.map((path) => signatureOf(statIfPresent(path)));
  const header = readRange(paths[0], 0, HEADER_SIZE) ?? EMPTY;
  // Only other indexes have their entries on disk as they were summed.
  if (isInline(header) || isVersion0(header)) {
    const revlog = new Revlog({ index: paths[0], data: () => paths[1], limit: Infinity });
    const holds = revlog.index.length >= count && checksums(revlog, count).join() === prefix.checksums.join();
    await setImmediate();
    return holds ? revlog.signatures : undefined;
  }
  const [entries, chunks] = prefix.checksums.map(Number);
  if ((await checksumOf(paths[0], HEADER_SIZE, count * ENTRY_SIZE)) !== entries) return undefined;
  if (passedAs && hasOnlyGrown(passedAs[1], signatures[1])) return signatures;
  const end = dataEndOf(readRange(paths[0], (count - 1) * ENTRY_SIZE, ENTRY_SIZE) ?? EMPTY, count - 1);
  return (await checksumOf(paths[1], 0, end)) === chunks ? signatures : undefined;
}

/** Tests sources of either kind. A revlog is read only if it has changed since it last passed. */
export class SourceTester {
  private readonly passedAs = new LRUCache<Source, readonly string[]>({ max: REMEMBERED });

  /** After a fault it says no: making the answer anew will report why. */
  readonly test = (source: Source): boolean | Promise<boolean> => {
    if (!source.startsWith(MARK)) return stillHolds(source);
    const prefix = parse(source);
    const passedAs = this.passedAs.get(source);
    const [index, data] = passedAs ?? prefix.signatures;
    const isAsItWas = (signature: string, path: string): boolean => stillHolds(sourceOf(path, signature));
    if (isAsItWas(index, prefix.paths[0]) && (data === NO_FILE || isAsItWas(data, prefix.paths[1]))) return true;
    return recheck(prefix, passedAs).then(
      (signatures) => {
        this.passedAs.set(source, signatures);
        return signatures !== undefined;
      },
      () => false,
    );
  };
}
