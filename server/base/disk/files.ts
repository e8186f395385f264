import { closeSync, fstatSync, openSync, readFileSync, readSync, realpathSync, statSync, type Stats } from 'node:fs';
import { join, sep } from 'node:path';
import { busy, HgwebError, isTransient, systemCode } from '../errors.js';
import { expectMemory, noteGarbage } from '../memory/budget.js';
import { fromBytes, hasEscapedBytes, toBytes } from '../text/bytes.js';
import { expectWork } from '../work/interrupt.js';

export type DiskPath = string | Buffer;

/** A path for `node:fs`: a Buffer if it has bytes that are not UTF-8. */
export function onDisk(path: DiskPath): DiskPath {
  return typeof path === 'string' && hasEscapedBytes(path) ? toBytes(path) : path;
}

/** The canonical path: with no symbolic link, and on Windows with its true case and no short name. */
export function realPath(path: string): string {
  return fromBytes(realpathSync.native(onDisk(path), 'buffer'));
}

/** Whether a path is below a folder. It only compares the strings. */
export function liesIn(folder: string, path: string): boolean {
  return path.startsWith(join(folder, sep));
}

function isAbsent(error: unknown): boolean {
  const code = systemCode(error);
  return code === 'ENOENT' || code === 'ENOTDIR' || code === 'ENAMETOOLONG';
}

function unreadable(path: DiskPath, error: unknown): HgwebError {
  const [message, detail] = [`a file cannot be read (${systemCode(error)})`, path.toString()];
  return isTransient(error) ? busy('io-error', message, detail) : new HgwebError('unreadable', message, detail);
}

/** The units of work for one system call, and how many bytes are read for one unit. */
const CALL_WORK = 1024;
const BYTES_READ_AT_ONCE = 32;

let accesses = 0;

/** How many times this thread has accessed a file through these functions. */
export function accessCount(): number {
  return accesses;
}

/** Returns undefined for a missing file. Any other error throws, so that it is not mistaken for a missing file. */
function ifPresent<T>(path: DiskPath, bytes: number, read: (path: DiskPath) => T): T | undefined {
  expectWork(CALL_WORK + bytes / BYTES_READ_AT_ONCE);
  accesses++;
  try {
    return read(path);
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error instanceof HgwebError ? error : unreadable(path, error);
  }
}

const QUIETLY = { throwIfNoEntry: false } as const;
const statQuietly = (path: DiskPath): Stats | undefined => statSync(onDisk(path), QUIETLY);

export function statIfPresent(path: DiskPath): Stats | undefined {
  return ifPresent(path, 0, statQuietly);
}

export function readIfPresent(path: DiskPath): Buffer | undefined {
  // A stat() is much cheaper than the exception for a missing file.
  const stats = statIfPresent(path);
  expectMemory(stats?.size ?? 0);
  return stats && ifPresent(path, stats.size, () => readFileSync(onDisk(path)));
}

export function isFolder(path: DiskPath): boolean {
  return statIfPresent(path)?.isDirectory() ?? false;
}

/** Opens the file for one read only, so that descriptors cannot run out. */
function withFile<T>(path: DiskPath, bytes: number, read: (file: number) => T): T | undefined {
  return ifPresent(path, bytes, () => {
    const file = openSync(onDisk(path), 'r');
    try {
      return read(file);
    } finally {
      closeSync(file);
    }
  });
}

/** Returns the number of bytes read. */
function fill(file: number, target: Buffer, start: number): number {
  let filled = 0;
  for (let got = 1; got > 0 && filled < target.length; filled += got)
    got = readSync(file, target, filled, target.length - filled, start + filled);
  return filled;
}

/** Up to `length` bytes from `start`. */
export function readRange(path: DiskPath, start: number, length: number): Buffer | undefined {
  expectMemory(length);
  noteGarbage(length);
  return withFile(path, length, (file) => {
    const bytes = Buffer.allocUnsafeSlow(length);
    const filled = fill(file, bytes, start);
    return filled < length ? bytes.subarray(0, filled) : bytes;
  });
}

/** Fills `target` from offset `start`. Returns false if the file is too short, or no longer has this inode. */
export function readInto(path: DiskPath, inode: number | undefined, target: Buffer, start: number): boolean {
  const read = (file: number): boolean => fstatSync(file).ino === inode && fill(file, target, start) === target.length;
  return withFile(path, target.length, read) ?? false;
}
