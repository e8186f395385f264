import { crc32 } from 'node:zlib';
import { readRange, type DiskPath } from '../base/disk/files.js';
import { hasGrownInPlace, statKey, type FileSnapshot } from '../base/disk/snapshot.js';
import { EMPTY } from '../base/text/bytes.js';

/** When a file has changed, up to this much of it is read again to tell an append from a repair. */
export const RECHECKED = 4 << 20;

/** Checksums of the ranges that have been read from a file. They cover all that any cached value was derived from. */
class ReadLog {
  /** False once more than `RECHECKED` bytes were read. */
  isComplete = true;
  /** Damage was found, or one range was read twice with different results. */
  isUnreliable = false;
  private readonly checksums = new Map<string, { start: number; length: number; checksum: number }>();
  private total = 0;

  add(start: number, bytes: Buffer): void {
    const { length } = bytes;
    const key = `${start}+${length}`;
    const known = this.checksums.get(key);
    if (known) this.isUnreliable ||= known.checksum !== crc32(bytes);
    else if (this.total + length > RECHECKED) this.isComplete = false;
    else {
      this.checksums.set(key, { start, length, checksum: crc32(bytes) });
      this.total += length;
    }
  }

  matches(path: DiskPath): boolean {
    for (const { start, length, checksum } of this.checksums.values()) {
      if (crc32(readRange(path, start, length) ?? EMPTY) !== checksum) return false;
    }
    return true;
  }
}

/** One state of a revlog's `.d` file. It is read on demand, and a repair may change it without changing the index. */
export class DataFile {
  readonly statKey: string;
  readonly size: number;
  /** Whether every byte that was read from the previous state is unchanged. */
  readonly continues: boolean;
  private readonly reads: ReadLog;

  /** Adds the file to `snapshot`. */
  constructor(
    readonly path: DiskPath,
    snapshot: FileSnapshot,
    previous?: DataFile,
  ) {
    const stats = snapshot.add(path);
    this.statKey = statKey(stats);
    this.size = stats?.size ?? 0;
    const continued = previous && this.extends(previous) ? previous : undefined;
    this.continues = continued !== undefined;
    this.reads = continued?.reads ?? new ReadLog();
  }

  /** If more was read than can be rechecked, the file must have grown in place, as it does in a push. */
  private extends({ statKey, reads }: DataFile): boolean {
    if (this.statKey === statKey) return true;
    const isCheckable = reads.isComplete || hasGrownInPlace(statKey, this.statKey);
    return !reads.isUnreliable && isCheckable && reads.matches(this.path);
  }

  /** Up to `length` bytes. */
  read(start: number, length: number): Buffer {
    const bytes = readRange(this.path, start, length) ?? EMPTY;
    this.reads.add(start, bytes);
    return bytes;
  }

  /** Records the whole file as read. */
  markAllRead(): void {
    if (this.size <= RECHECKED) this.read(0, this.size);
    else this.reads.isComplete = false;
  }

  /** From now on, any change to the file counts as a repair. */
  markDamaged(): void {
    this.reads.isUnreliable = true;
  }
}
