import { inflateSync } from 'node:zlib';
import * as zstd from '@bokuweb/zstd-wasm';
import type * as Fzstd from 'fzstd';
import { HgwebError, systemCode } from '../base/errors.js';
import { noteGarbage } from '../base/memory/garbage.js';
import { asBuffer } from '../base/text/bytes.js';
import { expectWork } from '../base/work/interrupt.js';
import { lazyLibrary, pako } from '../base/work/libraries.js';

await zstd.init();

/* A stored chunk's first byte says how it is packed. */
const AS_IT_IS = 0x00;
const AFTER_THIS_BYTE = 0x75; // "u"
const ZLIB = 0x78; // "x"
const ZSTD = 0x28; // the first byte of a frame's magic number

/** Streaming writers leave the size out of a frame; room is then guessed, and grown on failure. */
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
  if (width === 0) return undefined;
  return width === 8 ? Number(frame.readBigUInt64LE(at)) : frame.readUIntLE(at, width) + (width === 2 ? 256 : 0);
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

/** A zlib stream does not say how much it holds, so `likely` must: the length of the text that it belongs to. */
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

/** Slower than the other zstd library, but it takes a frame piece by piece. */
const fzstd = lazyLibrary<typeof Fzstd>('fzstd');

/** What is fed to a decoder at once. It cannot make more than a few megabytes of so little. */
const ZLIB_STEP = 4096;
const ZSTD_STEP = 256;

type Decoder = (input: Buffer) => void;

function zlibDecoder(output: Buffer[]): Decoder {
  const inflater = new (pako().Inflate)();
  inflater.onData = (bytes) => void output.push(asBuffer(bytes));
  return (input) => {
    inflater.push(input);
    if (inflater.err) throw undecodable();
  };
}

function zstdDecoder(output: Buffer[]): Decoder {
  const decoder = new (fzstd().Decompress)((bytes) => output.push(asBuffer(bytes)));
  return (input) => {
    try {
      decoder.push(input);
    } catch {
      throw undecodable();
    }
  };
}

/** As `unpackChunk`, piece by piece, for a chunk that is too large to hold. The reader checks its length. */
export function* unpackPieces(stored: Iterable<Buffer>): Generator<Buffer> {
  const output: Buffer[] = [];
  let kind: number | undefined;
  let decode: Decoder | undefined;
  for (const piece of stored) {
    const isFirst = kind === undefined;
    kind ??= piece[0];
    if (kind === AS_IT_IS || kind === AFTER_THIS_BYTE) {
      yield isFirst && kind === AFTER_THIS_BYTE ? piece.subarray(1) : piece;
      continue;
    }
    if (kind !== ZLIB && kind !== ZSTD) throw undecodable();
    decode ??= kind === ZLIB ? zlibDecoder(output) : zstdDecoder(output);
    const step = kind === ZLIB ? ZLIB_STEP : ZSTD_STEP;
    for (let at = 0; at < piece.length; at += step) {
      decode(piece.subarray(at, at + step));
      yield* output.splice(0);
    }
  }
}
