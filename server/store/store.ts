import type { Path } from '../base/bytes.js';
import { Cache, uniqueId } from '../base/cache.js';
import type { Layout } from './layout.js';
import { Revlog } from './revlog.js';
import { readState, revlogFiles, type StoreState } from './state.js';

interface Opened {
  revlog: Revlog;
  /** The `version` of the changelog under which the file was last seen unchanged. */
  seenAt: number;
}

const opened = new Cache<Opened>(({ revlog }) => revlog.footprint);

/** A repository's revlogs. Each is read once, and looked at again only after the store changed. */
export class Store {
  private readonly id = uniqueId();
  private current: StoreState | undefined;
  /** Held here, not in the cache, because nearly every request needs it. */
  private rootManifest: Opened | undefined;

  constructor(
    readonly layout: Layout,
    private readonly limit: number,
  ) {}

  /** The same object as before, unless the repository has changed. */
  state(): StoreState {
    if (!this.current?.stamp.isCurrent()) this.current = readState(this.layout, this.limit, this.current?.changelog);
    return this.current;
  }

  /** Has every revlog looked at again before it is next used. */
  doubt(): void {}

  /** The memory that is held outside the cache. */
  get footprint(): number {
    return (this.current?.changelog.footprint ?? 0) + (this.rootManifest?.revlog.footprint ?? 0);
  }

  private refreshed(name: string, known: Opened | undefined): Opened {
    const seenAt = (this.current ?? this.state()).changelog.version;
    if (known?.seenAt === seenAt) return known;
    if (known?.revlog.isCurrent()) return { revlog: known.revlog, seenAt };
    return { revlog: new Revlog(revlogFiles(this.layout, name, this.limit), known?.revlog), seenAt };
  }

  private revlog(name: string): Revlog {
    const key = `${this.id}:${name}`;
    const known = opened.get(key);
    const fresh = this.refreshed(name, known);
    return (fresh === known ? known : opened.set(key, fresh)).revlog;
  }

  /** The manifest of a folder ("src/") in a tree-manifest repository, or the root's (""). */
  manifest(folder: Path = ''): Revlog {
    if (folder) return this.revlog(`meta/${folder}00manifest`);
    return (this.rootManifest = this.refreshed('00manifest', this.rootManifest)).revlog;
  }

  filelog(path: Path): Revlog {
    return this.revlog(`data/${path}`);
  }
}
