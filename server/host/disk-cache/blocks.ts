import type { FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { ensure } from '../../base/collections.js';

/*
 * A kept download is a series of blocks, each after its length and a checksum (32 bits each). The checksum
 * takes in the file's name and the block's position, so no block passes for another. In order:
 *
 *   where the sources begin (48 bits) and their SHA-1; this block is written last
 *   the headers, as JSON
 *   the body, and an empty block
 *   the sources, as JSON lists, and an empty block
 */
export const BLOCK_HEADER = 8;
const LARGEST_BLOCK = 16 << 20;

const known = new WeakMap<Uint8Array, number>();

/** Of a chunk, which never changes. Whoever passes one on asks again, and it is the dearest step of a kept download. */
export function crcOf(bytes: Uint8Array): number {
  return ensure(known, bytes, () => crc32(bytes));
}

const checksum = (name: string, position: number, bytes: Uint8Array): number =>
  crc32(`${name}:${position}:${bytes.length}`, crcOf(bytes));

/** Whether the whole block was written. */
export async function writeBlock(
  file: FileHandle,
  name: string,
  position: number,
  bytes: Uint8Array,
): Promise<boolean> {
  if (bytes.length > LARGEST_BLOCK) return false;
  const header = Buffer.alloc(BLOCK_HEADER);
  header.writeUInt32BE(bytes.length, 0);
  header.writeUInt32BE(checksum(name, position, bytes), 4);
  const { bytesWritten } = await file.writev([header, bytes], position);
  return bytesWritten === BLOCK_HEADER + bytes.length;
}

/** Undefined if the block is missing, damaged or cannot be read. */
export async function readBlock(file: FileHandle, name: string, position: number): Promise<Buffer | undefined> {
  const read = async (length: number, at: number): Promise<Buffer | undefined> => {
    const result = await file.read(Buffer.allocUnsafeSlow(length), 0, length, at).catch(() => undefined);
    return result?.bytesRead === length ? result.buffer : undefined;
  };
  const header = await read(BLOCK_HEADER, position);
  if (!header || header.readUInt32BE(0) > LARGEST_BLOCK) return undefined;
  const bytes = await read(header.readUInt32BE(0), position + BLOCK_HEADER);
  return bytes && checksum(name, position, bytes) === header.readUInt32BE(4) ? bytes : undefined;
}
