import { inflateSync } from 'node:zlib';
import * as zstd from '@bokuweb/zstd-wasm';
import { HgwebError, systemCode } from '../base/errors.js';
import { noteGarbage } from '../base/memory/budget.js';
import { unzstdPieces } from '../base/streams/unzstd.js';
import { asBuffer, EMPTY } from '../base/text/bytes.js';
import { expectWork } from '../base/work/interrupt.js';
import { pako } from '../base/work/libraries.js';

await zstd.init();

/* A stored chunk's first byte says how it is packed. */
const AS_IT_IS = 0x00;
const AFTER_THIS_BYTE = 0x75; // "u"
const ZLIB = 0x78; // "x"
const ZSTD = 0x28; // the first byte of a frame's magic number

/** Streaming writers leave the size out of a frame. The buffer's size is then guessed, and grown on failure. */
const FIRST_GUESS = 1 << 20;

/** How many bytes are unpacked for one unit of work. */
const UNPACKED_AT_ONCE = 8;
/** Deflate cannot shrink anything more than this. */
const ZLIB_MOST_RATIO = 1032;

/** The size that a zstd frame declares (RFC 8878, 3.1.1.1), if it declares one. */
function declaredSize(frame: Buffer): number | undefined {
  const descriptor = frame[4];
  const singleSegment = (descriptor >> 5) & 1;
  const width = [singleSegment, 2, 4, 8][descriptor >> 6];
  const at = 5 + (1 - singleSegment) + [0, 1, 2, 4][descriptor & 3];
  if (width === 0 || frame.length < at + width) return undefined;
  return width === 8 ? Number(frame.readBigUInt64LE(at)) : frame.readUIntLE(at, width) + (width === 2 ? 256 : 0);
}

/** How much of its output a decoder must keep (RFC 8878, 3.1.1.1.2). A single segment has its whole content. */
function windowSize(frame: Buffer): number {
  if ((frame[4] >> 5) & 1) return declaredSize(frame) ?? 0;
  const [exponent, mantissa] = [frame[5] >> 3, frame[5] & 7];
  return 2 ** (10 + exponent) * (1 + mantissa / 8);
}

export function revisionTooLarge(): HgwebError {
  return new HgwebError('too-large', 'a stored revision is larger than web.max-revision-size');
}

function unzstd(frame: Buffer, limit: number): Buffer {
  const size = declaredSize(frame);
  if (size !== undefined) {
    if (size > limit) throw revisionTooLarge();
    expectWork(size / UNPACKED_AT_ONCE);
    noteGarbage(size);
    return asBuffer(zstd.decompress(frame));
  }
  for (let room = Math.min(limit, FIRST_GUESS); ; room = Math.min(limit, room * 4)) {
    expectWork(room / UNPACKED_AT_ONCE);
    try {
      return asBuffer(zstd.decompress(frame, { defaultHeapSize: room }));
    } catch (error) {
      // -70 is zstd's "destination too small".
      if (!String(error).endsWith('-70')) throw error;
      if (room === limit) throw revisionTooLarge();
    }
  }
}

/** A zlib stream does not record its size, so `likely` estimates it: the length of the revision's full text. */
function inflate(stored: Buffer, limit: number, likely: number): Buffer {
  expectWork(Math.min(likely, stored.length * ZLIB_MOST_RATIO) / UNPACKED_AT_ONCE);
  return inflateSync(stored, { maxOutputLength: limit, chunkSize: Math.max(512, stored.length * 4) });
}

/** Unpacks a chunk, to no more than `limit` bytes. The result may share memory with `stored`. */
export function unpackChunk(stored: Buffer, limit: number, likely = limit): Buffer {
  if (stored.length === 0 || stored[0] === AS_IT_IS) return stored;
  if (stored[0] === AFTER_THIS_BYTE) return stored.subarray(1);
  try {
    if (stored[0] === ZSTD) return unzstd(stored, limit);
    if (stored[0] === ZLIB) return inflate(stored, limit, likely);
  } catch (error) {
    if (error instanceof HgwebError) throw error;
    if (systemCode(error) === 'ERR_BUFFER_TOO_LARGE') throw revisionTooLarge();
  }
  throw undecodable();
}

function undecodable(): HgwebError {
  return new HgwebError('corrupt', 'a stored revision cannot be decompressed');
}

/** How many bytes are fed to zlib at once. So few cannot inflate to more than a few megabytes. */
const ZLIB_STEP = 4096;
/** A zstd frame that holds no more than this is not worth a streaming decoder. */
const SMALL_FRAME = 1 << 20;

function* inflatePieces(stored: Iterable<Buffer>): Generator<Buffer> {
  const output: Buffer[] = [];
  const inflater = new (pako().Inflate)();
  inflater.onData = (bytes) => void output.push(asBuffer(bytes));
  for (const piece of stored) {
    for (let at = 0; at < piece.length; at += ZLIB_STEP) {
      inflater.push(piece.subarray(at, at + ZLIB_STEP));
      if (inflater.err) throw undecodable();
      yield* output.splice(0);
    }
  }
}

/** As `unpackChunk`, piece by piece, for a chunk that is too large to hold. The reader checks its length. */
export function* unpackPieces(stored: Generator<Buffer, void, void>): Generator<Buffer> {
  const first = stored.next().value ?? EMPTY;
  function* pieces(skipped = 0): Generator<Buffer> {
    yield first.subarray(skipped);
    yield* stored;
  }
  // A revision with the same text as its base has an empty chunk.
  if (first.length === 0) return;
  const [kind] = first;
  if (kind === AS_IT_IS) yield* pieces();
  else if (kind === AFTER_THIS_BYTE) yield* pieces(1);
  else if (kind === ZLIB) yield* inflatePieces(pieces());
  else if (kind !== ZSTD) throw undecodable();
  else if ((declaredSize(first) ?? Infinity) <= SMALL_FRAME)
    yield unpackChunk(Buffer.concat([...pieces()]), SMALL_FRAME);
  else if (!(yield* unzstdPieces(pieces(), windowSize(first)))) throw undecodable();
}
