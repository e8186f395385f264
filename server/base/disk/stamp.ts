import { hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { statIfPresent, type DiskPath } from './files.js';
import { TRUSTED_MS } from './sources.js';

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
  private readonly paths: DiskPath[] = [];
  /** For each path its inode, size and time of change; all -1 if it is missing. */
  private readonly seen: number[] = [];
  private digest: string | undefined;
  private currentIn: object | undefined;
  private readonly seldomFrom: number;
  private lookedAtAll = performance.now();

  /** The `seldom` files rarely change without one of the others, and are looked at only once in `TRUSTED_MS`. */
  constructor(paths: readonly DiskPath[] = [], seldom: readonly DiskPath[] = []) {
    this.seldomFrom = seldom.length > 0 ? paths.length : Infinity;
    for (const path of [...paths, ...seldom]) this.add(path);
  }

  /** Has every file looked at the next time. */
  doubt(): void {
    this.lookedAtAll = -Infinity;
    this.currentIn = undefined;
  }

  /** Call this before reading the file, so that a change during the read is noticed. */
  add(path: DiskPath): Stats | undefined {
    const stats = statIfPresent(path);
    this.paths.push(path);
    this.seen.push(stats?.ino ?? -1, stats?.size ?? -1, stats?.ctimeMs ?? -1);
    this.digest = undefined;
    return stats;
  }

  /** With `from`, only the files from that position on are looked at, but for those known to be `unchanged`. */
  isCurrent(from = 0, unchanged?: ReadonlySet<DiskPath>): boolean {
    const at = vouched.length > 0 ? vouched.indexOf(this.toString()) : -1;
    if (at >= 0) return vouched.splice(at, 1).length > 0;
    if (round && this.currentIn === round) return true;
    const { paths, seen } = this;
    const began = performance.now();
    const isDue = began - this.lookedAtAll >= TRUSTED_MS;
    const end = isDue ? paths.length : Math.min(paths.length, this.seldomFrom);
    for (let i = from; i < end; i++) {
      if (unchanged?.has(paths[i])) continue;
      const now = statIfPresent(paths[i]);
      if (
        (now?.ino ?? -1) !== seen[3 * i] ||
        (now?.size ?? -1) !== seen[3 * i + 1] ||
        (now?.ctimeMs ?? -1) !== seen[3 * i + 2]
      )
        return false;
    }
    if (from > 0) return true;
    this.currentIn = round;
    if (isDue) this.lookedAtAll = began;
    return true;
  }

  /** The files from a position on that were missing. */
  absent(from: number): DiskPath[] {
    return this.paths.filter((_, i) => i >= from && this.seen[3 * i + 1] < 0);
  }

  get length(): number {
    return this.paths.length;
  }

  toString(): string {
    return (this.digest ??= hash('sha1', this.seen.join(), 'base64url'));
  }
}
