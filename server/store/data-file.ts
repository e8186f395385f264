import { crc32 } from 'node:zlib';
import { readRange, signatureOf, statIfPresent, type DiskPath } from '../base/disk/files.js';
import { EMPTY } from '../base/text/bytes.js';

/** When a file has changed, up to this much of it is read again to learn whether it has only grown. */
export const RECHECKED = 4 << 20;

/** The checksums of what has been read of a file, and so of all that anything in memory was derived from. */
class Readings {
  /** False once more was read than is rechecked. */
  isComplete = true;
  /** Damage was met, or one place was read twice with different results. */
  isSpoiled = false;
  private readonly checksums = new Map<string, { start: number; length: number; checksum: number }>();
  private total = 0;

  note(start: number, bytes: Buffer): void {
    const { length } = bytes;
    const key = `${start}+${length}`;
    const known = this.checksums.get(key);
    if (known) this.isSpoiled ||= known.checksum !== crc32(bytes);
    else if (this.total + length > RECHECKED) this.isComplete = false;
    else {
      this.checksums.set(key, { start, length, checksum: crc32(bytes) });
      this.total += length;
    }
  }

  areIn(path: DiskPath): boolean {
    for (const { start, length, checksum } of this.checksums.values()) {
      if (crc32(readRange(path, start, length) ?? EMPTY) !== checksum) return false;
    }
    return true;
  }
}

/** One state of a revlog's `.d` file. It is read on demand, and so may be mended with no change to the index. */
export class DataFile {
  readonly signature: string;
  readonly size: number;
  /** Whether all that was read from the previous state is still there. */
  readonly continues: boolean;
  private readonly inode: number | undefined;
  private readonly readings: Readings;

  constructor(
    readonly path: DiskPath,
    previous?: DataFile,
  ) {
    const stats = statIfPresent(path);
    this.signature = signatureOf(stats);
    this.size = stats?.size ?? 0;
    this.inode = stats?.ino;
    const continued = previous && this.holds(previous) ? previous : undefined;
    this.continues = continued !== undefined;
    this.readings = continued?.readings ?? new Readings();
  }

  /** Beyond what is rechecked, only a file that has grown in place, as a push leaves it, is believed. */
  private holds({ signature, inode, size, readings }: DataFile): boolean {
    if (this.signature === signature) return true;
    const hasGrown = this.inode === inode && this.size > size;
    return !readings.isSpoiled && (readings.isComplete || hasGrown) && readings.areIn(this.path);
  }

  isCurrent(): boolean {
    return signatureOf(statIfPresent(this.path)) === this.signature;
  }

  /** Up to `length` bytes. */
  read(start: number, length: number): Buffer {
    const bytes = readRange(this.path, start, length) ?? EMPTY;
    this.readings.note(start, bytes);
    return bytes;
  }

  /** As if all of it had been read. */
  noteWhole(): void {
    if (this.size <= RECHECKED) this.read(0, this.size);
    else this.readings.isComplete = false;
  }

  /** Any change to the file will now be taken for a repair. */
  distrust(): void {
    this.readings.isSpoiled = true;
  }
}
