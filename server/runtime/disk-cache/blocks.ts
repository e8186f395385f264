import type { FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { ensure } from '../../base/collections.js';

/*
 * A cached download is a series of blocks, each preceded by its length and a checksum (32 bits each). The checksum
 * covers the file's name and the block's position, so no block can be mistaken for another. In order:
 *
 *   where the dependencies begin (48 bits) and their SHA-1; this block is written last
 *   the headers, as JSON
 *   the body, and an empty block
 *   the dependencies, as JSON lists, and an empty block
 */
export const BLOCK_HEADER = 8;
const LARGEST_BLOCK = 16 << 20;

const known = new WeakMap<Uint8Array, number>();

/** An immutable chunk's CRC, memoized: several layers need it, and it is a cached download's most expensive step. */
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

/** Reads the blocks of one file. Each read is a thread-pool round trip, so it fetches the next block's header too. */
export class BlockReader {
  private ahead: { position: number; header: Buffer } | undefined;

  constructor(
    private readonly file: FileHandle,
    private readonly name: string,
  ) {}

  /** Undefined if the block is missing, damaged or cannot be read. Bytes from `written` on may be half written. */
  async at(position: number, written = Infinity): Promise<Buffer | undefined> {
    const header = this.ahead?.position === position ? this.ahead.header : await this.headerAt(position);
    if (!header || header.readUInt32BE(0) > LARGEST_BLOCK) return undefined;
    const [bytes, next] = [Buffer.allocUnsafeSlow(header.readUInt32BE(0)), Buffer.alloc(BLOCK_HEADER)];
    const start = position + BLOCK_HEADER;
    const count = await this.fill([bytes, next], start);
    if (count < bytes.length || checksum(this.name, position, bytes) !== header.readUInt32BE(4)) return undefined;
    const end = start + bytes.length;
    this.ahead = Math.min(start + count, written) >= end + BLOCK_HEADER ? { position: end, header: next } : undefined;
    return bytes;
  }

  private async headerAt(position: number): Promise<Buffer | undefined> {
    const header = Buffer.alloc(BLOCK_HEADER);
    return (await this.fill([header], position)) === BLOCK_HEADER ? header : undefined;
  }

  /** How many bytes were read, or -1. */
  private async fill(buffers: Buffer[], position: number): Promise<number> {
    return (await this.file.readv(buffers, position).catch(() => undefined))?.bytesRead ?? -1;
  }
}
