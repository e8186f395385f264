import { isTransient } from '../../base/errors.js';
import { inBackground } from '../../base/work/background.js';
import { resources } from '../../base/work/resources.js';
import { prefixOf, startsWith, type RevlogPrefix } from '../../store/prefix.js';
import type { Revlog } from '../../store/revlog.js';
import { flatten, NO_SECTIONS, sectionOf, sectionsOf, type NextSection, type Section } from './flat.js';

/** A rarely used index is not worth building. A build needs one miss per `REVS_PER_MISS` revs, up to `MOST_MISSES`. */
const REVS_PER_MISS = 32;
const MOST_MISSES = 400;
/** A thread indexes fewer new revs than this privately, without the index store. */
const WORTH_SHARING = 128;
/** While lookups miss an index, the index store is asked for it this often. */
const FETCH_INTERVAL_MS = 1000;
/** A long build flattens the index whenever its private part is larger than both this and its flat part. */
const LARGEST_OWN_PART = 8 << 20;

export interface FlatIndex {
  /** The revs below this are indexed. */
  readonly length: number;
  /** The approximate size of the private part, which is not yet flattened. */
  readonly ownBytes: number;
  sections(): Section[];
}

export interface IndexKind<T extends FlatIndex> {
  readonly name: string;
  open(next: NextSection): T;
  /** Indexes the next rev, and yields often. If it throws, the index must remain valid. */
  addRev(index: T, revlog: Revlog): Generator<void>;
}

/** A block's first section is the revlog prefix that it was built from, as JSON. */
const prefixSection = (prefix?: RevlogPrefix): Section => sectionOf([Buffer.from(JSON.stringify(prefix ?? {}))]);

/** One thread's index of a revlog. It comes from the index store, or is built between requests after enough misses. */
export class LazyIndex<T extends FlatIndex> {
  index: T;
  private readonly owner = resources();
  /** How many of the indexed revs came from the index store, or were put there. */
  private shared = 0;
  private flatBytes = 0;
  private misses = 0;
  private isPageCounted = false;
  private isBusy = false;
  private isTooLarge = false;
  private fetchedAt = -Infinity;
  /** The revlog version that could not be indexed, and the last stored prefix that did not match the revlog. */
  private failedOn: number | undefined;
  private refused: string | undefined;

  /** `use` replaces `revlog` with later states of the same lineage. */
  constructor(
    private readonly kind: IndexKind<T>,
    private revlog: Revlog,
  ) {
    this.index = kind.open(NO_SECTIONS);
  }

  use(revlog: Revlog): this {
    if (revlog.version > this.revlog.version) this.revlog = revlog;
    return this;
  }

  private get name(): string {
    return `${this.kind.name} ${this.revlog.files.index.toString('latin1')}`;
  }

  private get isWanted(): boolean {
    const { index, version } = this.revlog;
    if (this.isTooLarge || this.failedOn === version) return false;
    return this.misses >= Math.min(MOST_MISSES, (index.length - this.index.length) / REVS_PER_MISS);
  }

  private get isWorthSharing(): boolean {
    return this.revlog.index.length - this.shared >= WORTH_SHARING;
  }

  /** As `missed`, but counts once per page: a few pages with thousands of lookups each do not justify an index. */
  missedByPage(): void {
    if (this.isPageCounted) return;
    this.isPageCounted = true;
    queueMicrotask(() => (this.isPageCounted = false));
    this.missed();
  }

  missed(): void {
    this.misses++;
    if (
      this.isBusy ||
      !(this.isWanted || (this.isWorthSharing && this.owner.clock.now() - this.fetchedAt > FETCH_INTERVAL_MS))
    )
      return;
    this.isBusy = true;
    const { version } = this.revlog;
    this.catchUp()
      // A request that needs the same data will hit the same error, and report it.
      .catch((error: unknown) => (isTransient(error) ? (this.misses = 0) : (this.failedOn = version)))
      .finally(() => (this.isBusy = false));
  }

  private async catchUp(): Promise<void> {
    if (this.isWorthSharing) {
      const fetching = this.fetch();
      this.owner.indexFetches.add(fetching);
      await fetching.finally(() => this.owner.indexFetches.delete(fetching));
    }
    if (!this.isWanted) return;
    if (!this.isWorthSharing) return inBackground(this.owner, this.extend());
    const { name } = this;
    const { indexes } = this.owner;
    if (!(await indexes.claim(name))) {
      this.misses = 0;
      return;
    }
    let block: SharedArrayBuffer | undefined;
    try {
      block = await inBackground(this.owner, this.build());
    } finally {
      indexes.release(name, block);
    }
  }

  private async fetch(): Promise<boolean> {
    this.fetchedAt = this.owner.clock.now();
    const block = await this.owner.indexes.fetch(this.name);
    if (!block) return false;
    const { revlog } = this;
    const text = sectionsOf(block)().toString();
    const prefix = JSON.parse(text) as RevlogPrefix;
    const attempt = `${revlog.version} ${text}`;
    if (prefix.count <= this.shared || prefix.count < this.index.length || attempt === this.refused) return false;
    revlog.markAllRead();
    const fits = await inBackground(this.owner, startsWith(revlog, prefix));
    if (fits) this.take(block, prefix);
    else this.refused = attempt;
    return fits;
  }

  private take(block: SharedArrayBuffer, prefix?: RevlogPrefix): void {
    const next = sectionsOf(block);
    next();
    this.index = this.kind.open(next);
    this.flatBytes = block.byteLength;
    if (prefix) this.shared = prefix.count;
  }

  private *flatten(prefix?: RevlogPrefix): Generator<void, SharedArrayBuffer> {
    const block = yield* flatten([prefixSection(prefix), ...this.index.sections()]);
    this.take(block, prefix);
    return block;
  }

  private *extend(): Generator<void, void> {
    while (this.index.length < this.revlog.index.length && !this.isTooLarge) {
      yield* this.kind.addRev(this.index, this.revlog);
      yield;
      const room = this.owner.indexes.largest - this.flatBytes;
      if (this.index.ownBytes > Math.min(room, Math.max(LARGEST_OWN_PART, this.flatBytes))) yield* this.flatten();
      // If the index becomes too large, it stops growing but stays in use.
      this.isTooLarge =
        this.flatBytes > this.owner.indexes.largest * (3 / 4) && this.index.length - this.shared >= WORTH_SHARING;
    }
  }

  private *build(): Generator<void, SharedArrayBuffer | undefined> {
    yield* this.extend();
    const { revlog } = this;
    const prefix = yield* prefixOf(revlog, this.index.length);
    // If the files have changed since they were opened, the index may have read other bytes.
    return revlog.snapshot.isCurrent() ? yield* this.flatten(prefix) : undefined;
  }
}

/** Returns a function that finds the index of one kind for an open revlog. */
export function indexesOf<T extends FlatIndex>(kind: IndexKind<T>): (revlog: Revlog) => LazyIndex<T> {
  const byLineage = new WeakMap<object, LazyIndex<T>>();
  return (revlog) => {
    let known = byLineage.get(revlog.lineage);
    if (!known) byLineage.set(revlog.lineage, (known = new LazyIndex(kind, revlog)));
    return known.use(revlog);
  };
}
