import { lstatSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { onDisk, statIfPresent, type DiskPath } from '../base/disk/files.js';
import { TRUSTED_MS } from '../base/disk/sources.js';
import type { Stamp } from '../base/disk/stamp.js';
import type { Layout } from '../store/layout.js';

/** A file system's clock is coarse, so a folder that has just changed may change again and keep its time. */
const SETTLED_MS = 3000;

/** Of a file that seems to be missing. What a link leads to may appear without a trace in the link's folder. */
function isLink(path: DiskPath): boolean {
  try {
    return lstatSync(onDisk(path), { throwIfNoEntry: false }) !== undefined;
  } catch {
    return true;
  }
}

/**
 * What the index of repositories must know of one, from few looks. While its `.hg` folder is as it was, no file has come
 * into it, and no transaction has ended, as each leaves its traces there.
 */
export class Glance {
  /** The folder as it was when all was last looked at, if that can be relied on. */
  private folder: Stats | undefined;
  private isQuiet = false;
  private changed: { at: number; seenAt: number } | undefined;
  private readonly lacking: ReadonlySet<DiskPath>;

  /** The stamp has the files of settings from `settingsFrom` on. */
  constructor(
    private readonly layout: Layout,
    private readonly stamp: Stamp,
    private readonly settingsFrom: number,
  ) {
    this.lacking = new Set(stamp.absent(settingsFrom).filter((path) => dirname(path.toString()) === layout.own));
  }

  hasSameSettings(): boolean {
    const { stamp, settingsFrom, folder, lacking } = this;
    const now = statIfPresent(this.layout.own);
    this.isQuiet = folder !== undefined && folder.ino === now?.ino && folder.ctimeMs === now.ctimeMs;
    if (this.isQuiet) return stamp.isCurrent(settingsFrom, lacking);

    [this.folder, this.changed] = [undefined, undefined];
    if (!stamp.isCurrent(settingsFrom)) return false;
    if (now && Date.now() - now.ctimeMs > SETTLED_MS && ![...lacking].some(isLink)) this.folder = now;
    return true;
  }

  /** In milliseconds, as of the last look at the settings. Undefined if it has lost its store. */
  lastChange(changelogFile: string): number | undefined {
    const { layout, changed } = this;
    const now = performance.now();
    // A copy to a mirror is no transaction, and a share has its store elsewhere.
    if (changed && this.isQuiet && layout.source === layout.own && now - changed.seenAt < TRUSTED_MS) return changed.at;
    const at = (statIfPresent(changelogFile) ?? statIfPresent(layout.store))?.mtimeMs;
    this.changed = at === undefined ? undefined : { at, seenAt: now };
    return at;
  }
}
