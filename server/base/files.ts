import { hash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync, statSync, type Stats } from 'node:fs';
import { hasEscapedBytes, toBytes } from './bytes.js';
import { HgwebError, isPassingFault, systemCode } from './errors.js';

export type DiskPath = string | Buffer;

/** A path as the file system takes it, if its name has bytes that are not UTF-8. */
export function onDisk(path: DiskPath): DiskPath {
  return typeof path === 'string' && hasEscapedBytes(path) ? toBytes(path) : path;
}

function isAbsent(error: unknown): boolean {
  const code = systemCode(error);
  return code === 'ENOENT' || code === 'ENOTDIR' || code === 'ENAMETOOLONG';
}

function unreadable(path: DiskPath, error: unknown): HgwebError {
  return new HgwebError(
    isPassingFault(error) ? 'busy' : 'unreadable',
    `a file cannot be read (${systemCode(error)})`,
    path.toString(),
  );
}

let accesses = 0;

/** How often this thread has looked at a file through these functions. */
export function accessCount(): number {
  return accesses;
}

/** A missing file gives undefined. Any other failure throws: it must not pass for "no file". */
function ifPresent<T>(path: DiskPath, read: () => T): T | undefined {
  accesses++;
  try {
    return read();
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error instanceof HgwebError ? error : unreadable(path, error);
  }
}

const QUIETLY = { throwIfNoEntry: false } as const;

export function statIfPresent(path: DiskPath): Stats | undefined {
  return ifPresent(path, () => statSync(onDisk(path), QUIETLY));
}

export function readIfPresent(path: DiskPath): Buffer | undefined {
  // Asking first is much cheaper than the exception for a missing file.
  return statIfPresent(path) && ifPresent(path, () => readFileSync(onDisk(path)));
}

export function isFolder(path: DiskPath): boolean {
  return statIfPresent(path)?.isDirectory() ?? false;
}

/** Up to `length` bytes from `start`. No descriptor stays open, so none can run out. */
export function readRange(path: DiskPath, start: number, length: number): Buffer | undefined {
  return ifPresent(path, () => {
    const file = openSync(onDisk(path), 'r');
    try {
      const bytes = Buffer.allocUnsafeSlow(length);
      let filled = 0;
      for (let got = 1; got > 0 && filled < length; filled += got) {
        got = readSync(file, bytes, filled, length - filled, start + filled);
      }
      return filled < length ? bytes.subarray(0, filled) : bytes;
    } finally {
      closeSync(file);
    }
  });
}

/** Changes whenever the file does. */
export function signatureOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino}.${stats.size}.${stats.ctimeMs}` : '-';
}

let vouched: string[] = [];

/**
 * Says that the files of these stamps have been found unchanged since the request that is about to
 * run arrived. Each is believed once, which spares that request looking at the files again.
 */
export function vouchFor(stamps: readonly string[]): void {
  vouched = [...stamps];
}

let round: object | undefined;

/**
 * Call this as a request is read from a socket. All that are read in one turn of the event loop were
 * sent before it began, so one look at a stamp's files serves them all, until `endRound`.
 */
export function joinRound(): void {
  if (round) return;
  round = {};
  setImmediate(endRound);
}

export function endRound(): void {
  round = undefined;
}

/** The state of some files at one moment. */
export class Stamp {
  private readonly paths: string[] = [];
  /** For each path its inode, size and time of change; all -1 if it is missing. */
  private readonly seen: number[] = [];
  private digest: string | undefined;
  private currentIn: object | undefined;

  constructor(paths: Iterable<string> = []) {
    for (const path of paths) this.add(path);
  }

  /** Call this before reading the file, so that a change during the read is noticed. */
  add(path: string): Stats | undefined {
    const stats = statIfPresent(path);
    this.paths.push(path);
    this.seen.push(stats?.ino ?? -1, stats?.size ?? -1, stats?.ctimeMs ?? -1);
    this.digest = undefined;
    return stats;
  }

  /** With `from`, only the files from that position on are looked at. */
  isCurrent(from = 0): boolean {
    const at = vouched.length > 0 ? vouched.indexOf(this.toString()) : -1;
    if (at >= 0) return vouched.splice(at, 1).length > 0;
    if (round && this.currentIn === round) return true;
    const { paths, seen } = this;
    for (let i = from; i < paths.length; i++) {
      const now = statIfPresent(paths[i]);
      if (
        (now?.ino ?? -1) !== seen[3 * i] ||
        (now?.size ?? -1) !== seen[3 * i + 1] ||
        (now?.ctimeMs ?? -1) !== seen[3 * i + 2]
      )
        return false;
    }
    if (from === 0) this.currentIn = round;
    return true;
  }

  get length(): number {
    return this.paths.length;
  }

  toString(): string {
    return (this.digest ??= hash('sha1', this.seen.join(), 'base64url'));
  }
}
