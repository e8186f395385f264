import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Revlog } from '../../store/revlog.js';

const BYTES_PER_STEP = 1 << 20;

/** The first revisions of a revlog, from which an index was made. They outlive a push, but no strip or repair. */
export interface Origin {
  readonly count: number;
  readonly entries: string;
  /** Nodes do not vouch for the chunks, as an index is made from those without a look at any hash. */
  readonly chunks: number;
  /** Of the revlog's files, when their chunks were so. */
  readonly signatures: string;
}

function* digestOfEntries({ index }: Revlog, count: number): Generator<void, string> {
  const [entries, hash] = [index.firstEntries(count), createHash('sha1')];
  for (let at = 0; at < entries.length; at += BYTES_PER_STEP) {
    hash.update(entries.subarray(at, at + BYTES_PER_STEP));
    yield;
  }
  return hash.digest('hex');
}

function* checksumOfChunks(revlog: Revlog, count: number): Generator<void, number> {
  let checksum = 0;
  for (const piece of revlog.firstChunks(count)) {
    checksum = crc32(piece, checksum);
    yield;
  }
  return checksum;
}

/** Undefined if the files have changed since the revlog was opened, as the index may then have read other bytes. */
export function* originIn(revlog: Revlog, count: number): Generator<void, Origin | undefined> {
  const entries = yield* digestOfEntries(revlog, count);
  const chunks = yield* checksumOfChunks(revlog, count);
  return revlog.isCurrent() ? { count, entries, chunks, signatures: revlog.signatures.join() } : undefined;
}

export function* startsWith(revlog: Revlog, origin: Origin): Generator<void, boolean> {
  const { count } = origin;
  if (count > revlog.index.length || (yield* digestOfEntries(revlog, count)) !== origin.entries) return false;
  revlog.relyOnAll();
  if (revlog.signatures.join() === origin.signatures && revlog.isCurrent()) return true;
  return (yield* checksumOfChunks(revlog, count)) === origin.chunks;
}
