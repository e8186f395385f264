import { recordDependency } from '../base/disk/dependencies.js';
import { statIfPresent } from '../base/disk/files.js';
import { FileSnapshot, fileState, STAT_TTL_MS, statKey } from '../base/disk/snapshot.js';
import { Cache, uniqueId } from '../base/memory/cache.js';
import type { Path } from '../base/text/bytes.js';
import { resources } from '../base/work/resources.js';
import type { Layout } from './layout.js';
import type { NameSources } from './name-files.js';
import { Revlog } from './revlog.js';
import { KEYED_REVLOGS, readState, revlogFiles, snapshotStateFiles, type StoreState } from './state.js';

interface OpenRevlog {
  readonly revlog: Revlog;
  /** The `epoch` of the store snapshot that last checked its files. */
  epoch: number;
}

const revlogs = new Cache<OpenRevlog>(({ revlog }) => revlog.footprint);

/** What the snapshots of one store share. */
interface SharedStoreState {
  readonly id: number;
  readonly limit: number;
  /** Held here, not in the cache, because nearly every request needs it. */
  rootManifest?: OpenRevlog;
  /** The newest known state on disk. */
  files?: FileSnapshot;
}

/** A repository's revlogs, as they go with one state of its changelog. */
export class StoreSnapshot {
  private epoch = uniqueId();

  constructor(
    readonly layout: Layout,
    readonly state: StoreState,
    private readonly shared: SharedStoreState,
  ) {}

  /** Discards all cached stat() results, so that each file is checked before its next use. */
  invalidate(): void {
    this.epoch = uniqueId();
    this.shared.files = undefined;
  }

  private refreshed(name: string, known: OpenRevlog | undefined): OpenRevlog {
    const { epoch } = this;
    const since = known?.epoch === epoch ? resources().clock.now() - STAT_TTL_MS : Infinity;
    const fresh = known?.revlog.snapshot.isCurrent(since)
      ? known
      : { revlog: new Revlog(revlogFiles(this.layout, name, this.shared.limit), known?.revlog), epoch: 0 };
    // A strip truncates the changelog first. If the changelog is intact, these linkrevs are valid for our state.
    if (fresh.epoch !== epoch) this.state.changelog.assertIntact();
    fresh.epoch = epoch;
    return fresh;
  }

  private revlog(name: string): Revlog {
    const key = `${this.shared.id}:${name}`;
    const known = revlogs.get(key);
    const fresh = this.refreshed(name, known);
    if (fresh !== known) revlogs.set(key, fresh);
    if (!KEYED_REVLOGS.includes(name))
      for (const file of fresh.revlog.snapshot.files) recordDependency(file, this.layout.store);
    return fresh.revlog;
  }

  /** The manifest of a folder ("src/") in a tree-manifest repository, or the root's (""). */
  manifest(folder: Path = ''): Revlog {
    if (folder) return this.revlog(`meta/${folder}00manifest`);
    this.shared.rootManifest = this.refreshed('00manifest', this.shared.rootManifest);
    return this.shared.rootManifest.revlog;
  }

  /** The revlogs of all the manifests that lead to a file. */
  manifestsOf(path: Path): Revlog[] {
    const folders = this.layout.requirements.has('treemanifest') ? [...path.matchAll(/\//g)] : [];
    return [this.manifest(), ...folders.map(({ index }) => this.manifest(path.slice(0, index + 1)))];
  }

  /**
   * Records the filelogs as dependencies of a long response, whose ETag is sent before they are read. Their indexes are
   * enough: data is checked against its hash, so only a censor can change it. Returns the stat key of each index.
   */
  announce(paths: Iterable<Path>): Map<Path, string> {
    const keys = new Map<Path, string>();
    for (const path of paths) {
      const index = this.layout.locate(`data/${path}.i`);
      const key = statKey(statIfPresent(index));
      keys.set(path, key);
      recordDependency(fileState(index, key), this.layout.store);
    }
    return keys;
  }

  /** The same for all snapshots of a store, under one set of settings. */
  get id(): number {
    return this.shared.id;
  }

  /**
   * For a caller that has announced thousands of files and reads each once. The filelog is not cached, which would
   * evict everything else. It may be newer than this snapshot, so find a revision by its node and verify its hash.
   */
  announcedFilelog(path: Path): Revlog {
    return new Revlog(revlogFiles(this.layout, `data/${path}`, this.shared.limit));
  }

  filelog(path: Path): Revlog {
    return this.revlog(`data/${path}`);
  }
}

/** A repository's store. Each revlog is read once, and again only if its files have changed. */
export class Store {
  private shared: SharedStoreState;
  private current: StoreSnapshot | undefined;

  constructor(
    private readonly layout: Layout,
    limit: number,
    private readonly names: NameSources = {},
  ) {
    this.shared = { id: uniqueId(), limit };
  }

  invalidate(): void {
    this.shared.files = undefined;
    this.current?.invalidate();
  }

  /** Releases the history in memory. Requests that are using it keep it until they end. */
  close(): void {
    this.shared = { id: uniqueId(), limit: this.shared.limit };
    this.current = undefined;
  }

  /** The store key, without reading the store. It is at least as new as the time `since`. */
  key(since?: number): string {
    const { shared } = this;
    if (!shared.files?.isCurrent(since)) shared.files = snapshotStateFiles(this.layout, this.names);
    return shared.files.key;
  }

  /** The same object as before, unless the repository has changed. */
  snapshot(since?: number): StoreSnapshot {
    const { layout, shared, current } = this;
    if (current && current.state.files.key === this.key(since)) return current;
    const state = readState(layout, shared.limit, this.names, current?.state.changelog);
    shared.files = state.files;
    this.current = new StoreSnapshot(layout, state, shared);
    return this.current;
  }
}
