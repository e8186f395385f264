import { hash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { INDEX_SUFFIX, nameFor, type CacheFolder } from './folder.js';

/*
 * An index file is the block and a 32-bit checksum. The checksum covers the index's name and this installation, so no
 * file can be mistaken for another. The file's name does not cover the installation, so an upgrade replaces the file.
 */
const CHECKSUM_BYTES = 4;
const BYTES_PER_TURN = 1 << 20;

const fileNameOf = (name: string): string => hash('sha1', name) + INDEX_SUFFIX;

async function readFrom(file: FileHandle, name: string, largest: number): Promise<SharedArrayBuffer | undefined> {
  const size = (await file.stat()).size - CHECKSUM_BYTES;
  if (size <= 0 || size > largest) return undefined;
  const block = new SharedArrayBuffer(size);
  let checksum = crc32(nameFor(name));
  for (let at = 0; at < size; at += BYTES_PER_TURN) {
    const piece = Buffer.from(block, at, Math.min(BYTES_PER_TURN, size - at));
    await file.read(piece, 0, piece.length, at);
    checksum = crc32(piece, checksum);
  }
  const { buffer } = await file.read(Buffer.alloc(CHECKSUM_BYTES), 0, CHECKSUM_BYTES, size);
  return buffer.readUInt32BE() === checksum ? block : undefined;
}

/** Undefined unless the file is intact, from this installation and small enough. A file that is not is removed. */
export async function readIndex(
  folder: CacheFolder,
  name: string,
  largest: number,
): Promise<SharedArrayBuffer | undefined> {
  const file = folder.limit > 0 ? await folder.open(fileNameOf(name)) : undefined;
  if (!file) return undefined;
  const block = await readFrom(file, name, largest).catch(folder.warnOnce);
  await file.close().catch(folder.warnOnce);
  if (!block) await folder.remove(fileNameOf(name));
  return block;
}

async function writeTo(file: FileHandle, name: string, block: SharedArrayBuffer): Promise<true> {
  let checksum = crc32(nameFor(name));
  for (let at = 0; at < block.byteLength; at += BYTES_PER_TURN) {
    const piece = Buffer.from(block, at, Math.min(BYTES_PER_TURN, block.byteLength - at));
    checksum = crc32(piece, checksum);
    await file.writeFile(piece);
  }
  const end = Buffer.alloc(CHECKSUM_BYTES);
  end.writeUInt32BE(checksum);
  await file.writeFile(end);
  return true;
}

export async function writeIndex(folder: CacheFolder, name: string, block: SharedArrayBuffer): Promise<void> {
  const size = block.byteLength + CHECKSUM_BYTES;
  // Making room for a larger index could evict all the downloads.
  const draft = size <= folder.limit / 2 ? await folder.create(fileNameOf(name)) : undefined;
  if (!draft) return;
  const write = async (): Promise<boolean> => (await folder.reserve(size)) && writeTo(draft.file, name, block);
  const isWhole = await write().catch(folder.warnOnce);
  await draft.file.close().catch(folder.warnOnce);
  await draft.settle(isWhole ?? false);
}
