import { hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { fromBytes } from '../text/bytes.js';
import { resources } from '../work/resources.js';
import { statIfPresent, type DiskPath } from './files.js';

/** How long a stat() result may be reused. A cached page can rely on two in a row, so a change shows within 2 s. */
export const STAT_TTL_MS = 800;
const STATS_PER_TURN = 1000;
const MISSING = '-';

/** A file's inode, size and ctime. It changes whenever the file does. */
export function statKey(stats: Stats | undefined): string {
  return stats ? `${stats.ino}.${stats.size}.${stats.ctimeMs}` : MISSING;
}

/** Whether a file kept its inode and became longer, from a size above `leastSize`. */
export function hasGrownInPlace(keyBefore: string, keyNow: string, leastSize = 0): boolean {
  const [[inode, size], [inodeNow, sizeNow]] = [keyBefore, keyNow].map((key) => key.split('.', 2).map(Number));
  return inode === inodeNow && size > leastSize && sizeNow > size;
}

/** One file at one moment: its stat key, a space and its path. It is a string, so it can go to a thread or to disk. */
export type FileState = string;

export function fileState(path: DiskPath, key = statKey(statIfPresent(path))): FileState {
  return `${key} ${typeof path === 'string' ? path : fromBytes(path)}`;
}

export const pathIn = (file: FileState): string => file.slice(file.indexOf(' ') + 1);

export const isUnchanged = (file: FileState): boolean => file.startsWith(`${statKey(statIfPresent(pathIn(file)))} `);

/**
 * The state of some files at one moment. It is the one way to tell that something read from disk is stale.
 *
 * Both checks take a time, `since`. If an earlier check began after that time, its result is reused with no stat().
 */
export class FileSnapshot {
  private digest: string | undefined;

  /** `checkedAt` must be no later than the first stat() of `files`. */
  constructor(
    readonly files: FileState[] = [],
    private checkedAt = resources().clock.now(),
  ) {}

  static of(paths: readonly DiskPath[]): FileSnapshot {
    const snapshot = new FileSnapshot();
    for (const path of paths) snapshot.add(path);
    return snapshot;
  }

  /** Call this before reading the file, so that a change during the read is noticed. */
  add(path: DiskPath): Stats | undefined {
    const stats = statIfPresent(path);
    this.files.push(fileState(path, statKey(stats)));
    this.digest = undefined;
    return stats;
  }

  /** Equal for two snapshots of the same files in the same state. */
  get key(): string {
    return (this.digest ??= hash('sha1', this.files.join('\0'), 'base64url'));
  }

  isCurrent(since = Infinity): boolean {
    if (this.checkedAt > since) return true;
    const began = resources().clock.now();
    if (!this.files.every(isUnchanged)) return false;
    this.checkedAt = began;
    return true;
  }

  /**
   * As `isCurrent`, for the dependencies of a cached response, which can be thousands: it yields to the event loop.
   * A missing file is always checked, as an upload may have added it. An I/O error counts as a change.
   */
  async revalidate(
    since: number,
    test: (file: FileState) => boolean | Promise<boolean> = isUnchanged,
  ): Promise<boolean> {
    const began = resources().clock.now();
    const isRecent = this.checkedAt > since;
    let count = 0;
    try {
      for (const file of this.files) {
        if (isRecent && !file.startsWith(MISSING)) continue;
        const verdict = test(file);
        if (verdict !== true && !(await verdict)) return false;
        if (++count % STATS_PER_TURN === 0) await setImmediate();
      }
    } catch {
      return false;
    }
    if (!isRecent) this.checkedAt = began;
    return true;
  }
}
