import { hash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { lstat, mkdir, open, readdir, rename, rm, utimes, type FileHandle } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { statIfPresent } from '../../base/disk/files.js';
import { statKey } from '../../base/disk/snapshot.js';
import { explain, systemCode } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { packagePath, version } from '../../base/package.js';
import { cacheFolder, IS_WINDOWS } from '../../base/system/environment.js';
import { SingleFlight } from '../../base/work/single-flight.js';
import type { Config } from '../../config/config.js';

export const INDEX_SUFFIX = '.index';
/** Only files with such names are ever removed. */
const OUR_NAME = /^[0-9a-f]{40}(\.index)?(\.[0-9a-f-]{36})?$/;
/** An index is read only after a restart, and is slow to build, so eviction adds this to its time of last use. */
const INDEX_GRACE_MS = 90 * 24 * 3600_000;
/** Another server may be writing too, so the folder's size is measured again this often. */
const RECOUNT_MS = 10_000;
/** While nothing is written, the metrics may show a size that is this old. */
const SIZE_TTL_MS = 60_000;
/** Eviction goes down to this share of the limit, so that it does not run for each download. */
const AFTER_EVICTION = 0.8;
/** A new file is backdated by this much until its first hit, so that a scraper's downloads are evicted first. */
const PROBATION_MS = 24 * 3600_000;

/** Identifies this installation. Another installation's files are never used, even if it has the same version. */
const RELEASE = `${version} ${process.version} ${statKey(statIfPresent(packagePath('dist/server/index.js')))}`;

/** The name of the file for a key. */
export const nameFor = (key: string): string => hash('sha1', `${RELEASE}\n${key}`);

function defaultFolder(): string {
  const [given] = (process.env.CACHE_DIRECTORY ?? '').split(delimiter);
  if (given) return given;
  const ofUser = cacheFolder();
  if (!ofUser) throw new Error('this user has no home');
  return join(ofUser, 'hgweb');
}

/** A file that is being written, under a temporary name. */
export interface Draft {
  readonly file: FileHandle;
  /** Renames the file to its final name, or removes it. */
  settle(keep: boolean): Promise<void>;
}

/** A private folder of cache files, with a limit on their total size. An error here never fails a request. */
export class CacheFolder {
  readonly limit: number;
  private place: string | undefined;
  private room = 0;
  private countedAt = -Infinity;
  private readonly evictions = new SingleFlight<void>();
  private readonly drafts = new Set<string>();
  private hasWarned = false;

  constructor(
    private readonly config: Config,
    private readonly log: Log,
  ) {
    this.limit = config.get('web.disk-cache-size');
  }

  private get path(): string {
    return (this.place ??= join(this.config.get('web.disk-cache') || defaultFolder(), 'downloads'));
  }

  /** Logs once why the cache is not being used. */
  readonly warnOnce = (error: unknown): undefined => {
    const cause = systemCode(error) ?? explain(error);
    if (!this.hasWarned)
      this.log(
        'warn',
        `indexes and downloads cannot be kept in ${this.place ?? 'the cache folder'} (${cause}); see web.disk-cache`,
      );
    this.hasWarned = true;
    return undefined;
  };

  private readonly warnUnlessMissing = (error: unknown): undefined =>
    systemCode(error) === 'ENOENT' ? undefined : this.warnOnce(error);

  /** Write access would let another user change what clients get, and read access would expose private repositories. */
  private async assertPrivate(): Promise<void> {
    const stats = await lstat(this.path);
    // Node cannot read Windows ACLs. The default folder inherits a private ACL; any other is the operator's choice.
    const isClosed = IS_WINDOWS || (stats.uid === process.getuid?.() && !(stats.mode & 0o077));
    if (!stats.isDirectory() || !isClosed) throw new Error('it must be a folder that only this user can open');
  }

  async open(name: string): Promise<FileHandle | undefined> {
    try {
      // Most pulls miss, and should not pay for thread-pool round trips.
      if (!existsSync(join(this.path, name))) return undefined;
      await this.assertPrivate();
      const file = await open(join(this.path, name));
      const now = new Date();
      // By path, as Windows cannot set times through a read-only handle.
      await utimes(join(this.path, name), now, now).catch(this.warnUnlessMissing);
      return file;
    } catch (error) {
      return this.warnUnlessMissing(error);
    }
  }

  /** Counts as a hit, which ends a file's probation. */
  async touch(name: string): Promise<void> {
    await (await this.open(name))?.close().catch(this.warnOnce);
  }

  async remove(name: string): Promise<void> {
    try {
      await rm(join(this.path, name), { force: true });
    } catch (error) {
      this.warnOnce(error);
    }
  }

  async create(name: string): Promise<Draft | undefined> {
    const own = `${name}.${randomUUID()}`;
    const settle = async (keep: boolean): Promise<void> => {
      const then = new Date(Date.now() - PROBATION_MS);
      const [from, to] = [join(this.path, own), join(this.path, name)];
      if (keep)
        await utimes(from, then, then)
          // Windows cannot replace a file that is being read, but can remove it.
          .then(() => rename(from, to).catch(() => rm(to).then(() => rename(from, to))))
          .catch(this.warnOnce);
      await this.remove(own);
      this.drafts.delete(own);
    };
    try {
      await mkdir(this.path, { recursive: true, mode: 0o700 });
      await this.assertPrivate();
      const file = await open(join(this.path, own), 'wx+', 0o600);
      this.drafts.add(own);
      return { file, settle };
    } catch (error) {
      this.warnOnce(error);
      return undefined;
    }
  }

  /** Removes the least recently used files until `needed` bytes fit. */
  private async evict(needed: number): Promise<void> {
    const files: { name: string; size: number; usedAt: number }[] = [];
    for (const name of (await readdir(this.path)).filter((found) => OUR_NAME.test(found))) {
      const stats = await lstat(join(this.path, name)).catch(() => undefined);
      const grace = name.endsWith(INDEX_SUFFIX) ? INDEX_GRACE_MS : 0;
      if (stats) files.push({ name, size: stats.size, usedAt: stats.mtimeMs + grace });
    }
    let used = files.reduce((sum, { size }) => sum + size, 0);
    const goal = used + needed > this.limit ? this.limit * AFTER_EVICTION - needed : used;
    for (const { name, size } of files.sort((a, b) => a.usedAt - b.usedAt)) {
      if (used <= goal || this.drafts.has(name)) continue;
      await this.remove(name);
      used -= size;
    }
    this.room = this.limit - used;
    this.countedAt = performance.now();
  }

  /** The size of all the files, for the metrics. */
  async size(): Promise<number> {
    if (performance.now() - this.countedAt > SIZE_TTL_MS) await this.reserve(0).catch(this.warnUnlessMissing);
    return this.countedAt === -Infinity ? 0 : this.limit - this.room;
  }

  /** Reserves space, evicting files if necessary. Returns whether the bytes may be written. */
  async reserve(bytes: number): Promise<boolean> {
    if (bytes > this.room || performance.now() - this.countedAt > RECOUNT_MS) {
      await this.evictions.run('', () => this.evict(bytes));
    }
    if (bytes > this.room) return false;
    this.room -= bytes;
    return true;
  }
}
