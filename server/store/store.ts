import type { Path } from '../base/bytes.js';
import { Cache, uniqueId } from '../base/cache.js';
import type { Layout } from './layout.js';
import { Revlog } from './revlog.js';
import { readState, revlogFiles, type StoreState } from './state.js';

interface Opened {
  readonly revlog: Revlog;
  /** The `epoch` of the snapshot for which the file was last seen unchanged. */
  readonly seenAt: number;
}

const opened = new Cache<Opened>(({ revlog }) => revlog.footprint);

/** What the snapshots of one store share. */
interface Shared {
  readonly id: number;
  readonly limit: number;
  /** Held here, not in the cache, because nearly every request needs it. */
  rootManifest?: Opened;
}

/** A repository's revlogs, as they go with one state of its changelog. */
export class StoreSnapshot {
  private epoch = uniqueId();

  constructor(
    readonly layout: Layout,
    readonly state: StoreState,
    private readonly shared: Shared,
  ) {}

  /** Has each revlog looked at again before it is next used: a file can arrive with no change to the stamp. */
  doubt(): void {
    this.epoch = uniqueId();
  }

  private refreshed(name: string, known: Opened | undefined): Opened {
    if (known?.seenAt === this.epoch) return known;
    const revlog = known?.revlog.isCurrent()
      ? known.revlog
      : new Revlog(revlogFiles(this.layout, name, this.shared.limit), known?.revlog);
    // Mercurial cuts the changelog first. If that is whole now, these linkrevs mean what they did in our state.
    this.state.changelog.assertIntact();
    return { revlog, seenAt: this.epoch };
  }

  private revlog(name: string): Revlog {
    const key = `${this.shared.id}:${name}`;
    const known = opened.get(key);
    const fresh = this.refreshed(name, known);
    if (fresh !== known) opened.set(key, fresh);
    return fresh.revlog;
  }

  /** The manifest of a folder ("src/") in a tree-manifest repository, or the root's (""). */
  manifest(folder: Path = ''): Revlog {
    if (folder) return this.revlog(`meta/${folder}00manifest`);
    this.shared.rootManifest = this.refreshed('00manifest', this.shared.rootManifest);
    return this.shared.rootManifest.revlog;
  }

  filelog(path: Path): Revlog {
    return this.revlog(`data/${path}`);
  }
}

/** A repository's store. Each revlog is read once, and looked at again only after the store changed. */
export class Store {
  private readonly shared: Shared;
  private current: StoreSnapshot | undefined;

  constructor(
    private readonly layout: Layout,
    limit: number,
  ) {
    this.shared = { id: uniqueId(), limit };
  }

  /** The same object as before, unless the repository has changed. */
  snapshot(): StoreSnapshot {
    const { layout, shared, current } = this;
    if (current?.state.stamp.isCurrent()) return current;
    this.current = new StoreSnapshot(layout, readState(layout, shared.limit, current?.state.changelog), shared);
    return this.current;
  }
}
