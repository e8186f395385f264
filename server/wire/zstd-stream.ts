import * as zstd from '@bokuweb/zstd-wasm';
import { asBuffer, EMPTY } from '../base/text/bytes.js';
import { expectWork } from '../base/work/interrupt.js';
import '../store/chunk.js'; // It initialises the library.

/*
 * `hg` reads exactly one zstd frame, and the library compresses only whole buffers. So we compress
 * segments one by one, and put their blocks into a single frame (RFC 8878).
 *
 * The only state that a segment's first block assumes is that the three "repeat offsets" are 1, 4
 * and 8. We cut inside a run of zeros, which a changegroup has in every null parent, and write nine
 * of them as three matches with offsets 8, 4 and 1. That restores exactly this state. A section, which
 * may follow any other, is sent as it is up to its first such run.
 */
const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
/** No declared size or checksum, and a window of 8 MiB, which levels up to MAX_LEVEL stay within. */
const FRAME_HEADER = Buffer.of(...MAGIC, 0x00, (23 - 10) << 3);
export const FRAME_HEADER_BYTES = FRAME_HEADER.length;
const MAX_LEVEL = 19;
const QUICK_LEVEL = 3;
const BLOCK_HEADER = 3;
const [RAW, RUN_LENGTH, COMPRESSED] = [0, 1, 2];
const LAST_BLOCK = 1;

function block(type: number, content: number[], flags = 0): Buffer {
  return Buffer.of((content.length << 3) | (type << 1) | flags, 0, 0, ...content);
}

/** A block with no literals and one match of 3 bytes; all three of its code tables are a single value. */
function match(offset: number): Buffer {
  const value = offset + 3;
  return block(COMPRESSED, [0x00, 0x01, 0x54, 0, 31 - Math.clz32(value), 0, value]);
}

const RESET = Buffer.concat([match(8), match(4), match(1)]);
const ZEROS_BEFORE = 8;
const ZEROS = Buffer.alloc(ZEROS_BEFORE + 3 * 3);
export const RESET_ZEROS = ZEROS.length;
const LARGEST_BLOCK = 128 << 10;

interface Sizes {
  /** Less is not worth waking the library for. */
  readonly shortest: number;
  readonly segment: number;
  /** Data with no run of zeros for this long is sent as it is, rather than held. */
  readonly longest: number;
}

const SIZES: Sizes = { shortest: 4 << 10, segment: 1 << 20, longest: 8 << 20 };

/** The blocks of a segment's own frame, with the last no longer marked as such. */
function blocksOf(segment: Buffer, level: number): Buffer {
  // From level 16 on, a byte takes a hundred times as long as at level 3.
  expectWork(segment.length * Math.max(1, level - QUICK_LEVEL) ** 2);
  const frame = asBuffer(zstd.compress(segment, level));
  const descriptor = frame[MAGIC.length];
  const singleSegment = (descriptor >> 5) & 1;
  const start = MAGIC.length + 1 + (1 - singleSegment) + [singleSegment, 2, 4, 8][descriptor >> 6];
  for (let at = start; ;) {
    const header = frame.readUIntLE(at, BLOCK_HEADER);
    const end = at + BLOCK_HEADER + (((header >> 1) & 3) === RUN_LENGTH ? 1 : header >> 3);
    if (header & LAST_BLOCK) {
      frame[at] ^= LAST_BLOCK;
      return frame.subarray(start, end);
    }
    at = end;
  }
}

/** Bytes as they are, for any place in a frame: raw blocks leave the repeat offsets alone. */
export function* rawBlocks(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += LARGEST_BLOCK) {
    const part = bytes.subarray(at, at + LARGEST_BLOCK);
    const header = Buffer.alloc(BLOCK_HEADER);
    header.writeUIntLE((part.length << 3) | (RAW << 1), 0, BLOCK_HEADER);
    yield Buffer.concat([header, part]);
  }
}

/** Blocks that decode to `RESET_ZEROS` zeros. The blocks of any segment may follow them. */
export function resetBlocks(): Buffer {
  return Buffer.concat([...rawBlocks(ZEROS.subarray(0, ZEROS_BEFORE)), RESET]);
}

/** Whether the blocks of a frame with this header can end our frame: it differs at most by a smaller window. */
export function isJoinable(header: Buffer): boolean {
  const windowAt = FRAME_HEADER_BYTES - 1;
  return (
    header.subarray(0, windowAt).equals(FRAME_HEADER.subarray(0, windowAt)) &&
    header[windowAt] <= FRAME_HEADER[windowAt]
  );
}

/** The start of a frame, with some bytes as they are. */
export function zstdOpening(bytes: Buffer): Buffer {
  return Buffer.concat([FRAME_HEADER, ...rawBlocks(bytes)]);
}

/** The end of a frame, after some bytes as they are. */
export function zstdClosing(bytes: Buffer): Buffer {
  return Buffer.concat([...rawBlocks(bytes), block(RAW, [], LAST_BLOCK)]);
}

/** Blocks for a place where the repeat offsets are as at the start of a frame. */
function* segments(
  chunks: Iterable<Buffer>,
  wantedLevel: number,
  { shortest, segment, longest }: Sizes,
): Generator<Buffer> {
  const level = Math.min(MAX_LEVEL, wantedLevel);
  let held: Buffer[] = [];
  let length = 0;
  for (const chunk of chunks) {
    const cut = length + chunk.length >= segment ? chunk.lastIndexOf(ZEROS) : -1;
    if (cut >= 0) {
      yield Buffer.concat([blocksOf(Buffer.concat([...held, chunk.subarray(0, cut + ZEROS_BEFORE)]), level), RESET]);
      [held, length] = [[], 0];
    } else if (length >= longest) {
      for (const part of held) yield* rawBlocks(part);
      [held, length] = [[], 0];
    }
    const rest = cut < 0 ? chunk : chunk.subarray(cut + ZEROS.length);
    held.push(rest);
    length += rest.length;
  }
  if (length < shortest) yield* rawBlocks(Buffer.concat(held));
  else yield blocksOf(Buffer.concat(held), level);
}

/** Blocks for any place in a frame. */
export function* zstdSection(chunks: Iterable<Buffer>, level: number, sizes = SIZES): Generator<Buffer> {
  const source = after(EMPTY, chunks);
  for (const chunk of source) {
    const cut = chunk.indexOf(ZEROS);
    yield* rawBlocks(cut < 0 ? chunk : chunk.subarray(0, cut + ZEROS_BEFORE));
    if (cut < 0) continue;
    yield RESET;
    yield* segments(after(chunk.subarray(cut + ZEROS.length), source), level, sizes);
  }
}

function* after(first: Buffer, rest: Iterable<Buffer>): Generator<Buffer> {
  yield first;
  yield* rest;
}

export function* zstdStream(chunks: Iterable<Buffer>, level: number, sizes = SIZES): Generator<Buffer> {
  yield FRAME_HEADER;
  yield* segments(chunks, level, sizes);
  yield zstdClosing(EMPTY);
}
