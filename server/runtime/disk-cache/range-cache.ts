import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Clock } from '../../base/system/clock.js';
import type { Answer } from '../../http/answer.js';
import { isStream, type Body } from '../../http/message.js';
import { asStream, discard, watched } from '../../http/streams.js';
import { mergedCuts, MOST_RANGES, type Cuts } from '../../repo/history/ranges.js';
import type { PackedRange } from '../../wire/clone/pack.js';
import type { BundleRange, ClonePlan } from '../../wire/clone/plan.js';
import { splice } from '../../wire/clone/splice.js';
import { CutStore } from './cut-store.js';
import { DiskCache } from './disk-cache.js';

/** Ranges are merged this long after a clone, if the server is idle then. */
const MERGE_AFTER_MS = 1000;
/** With this many ranges, they are merged even if the server is busy. */
const TOO_MANY_RANGES = 2 * MOST_RANGES;
const PLANS_CACHED = 16;

/** One client's clone or pull, and the work that it needs. */
export interface CloneSource {
  /** The folder of the repository's store. */
  readonly store: string;
  readonly storeKey: string | undefined;
  /** Covers the request's arguments, the settings and the store key. */
  readonly key: string;
  plan(cuts: Cuts, signal?: AbortSignal): Promise<{ readonly plan?: ClonePlan; readonly isCacheable?: boolean }>;
  /** The result has no body if the range no longer exists, as after a strip. */
  pack(range: BundleRange, signal?: AbortSignal): Promise<Partial<PackedRange>>;
  /** Set if Mercurial makes the parts after the changegroup. The result is undefined if they cannot be appended. */
  readonly trailer?: (engine: BundleRange['engine']) => Promise<Body | undefined>;
}

/** A clone whose repository has more ranges than it should. */
interface Merge {
  readonly source: CloneSource;
  readonly ranges: readonly BundleRange[];
}

const discardAll = (answers: readonly Pick<Answer, 'body'>[]): Promise<unknown> =>
  Promise.allSettled(answers.map(({ body }) => discard(body)));

/** Splices clones and long pulls from ranges of history in the disk cache, and keeps the number of ranges small. */
export class RangeCache {
  private readonly cuts: CutStore;
  /** A push changes the keys, so an entry is never stale. */
  private readonly plans = new LRUCache<string, { readonly plan?: ClonePlan }>({ max: PLANS_CACHED });
  /** Keyed by the store's folder. */
  private readonly merges = new Map<string, Merge>();
  private isMergeScheduled = false;
  private sending = 0;
  private isClosed = false;

  constructor(
    private readonly downloads: DiskCache,
    private readonly clock: Clock,
    private readonly isIdle: () => boolean,
  ) {
    this.cuts = new CutStore(downloads.folder);
  }

  /** Undefined if the caller must build the whole bundle instead. */
  async fetch(source: CloneSource, signal?: AbortSignal): Promise<Pick<Answer, 'body' | 'cached'> | undefined> {
    const cuts = await this.cuts.of(source.store);
    const plan = await this.plan(source, cuts, signal);
    if (!plan) return undefined;
    const trailer = source.trailer ? await source.trailer(plan.ranges[0].engine) : '';
    if (trailer === undefined) return undefined;
    let ranges: Answer[] | undefined;
    try {
      ranges = await this.open(source, plan.ranges, signal);
    } finally {
      if (!ranges) await discard(trailer);
    }
    if (!ranges) return undefined;
    if (plan.cuts) this.adoptCuts(source, cuts, plan, isStream(ranges[ranges.length - 1].body));

    this.sending++;
    const bodies = ranges.map((range) => range.body);
    const ended = (): void => {
      this.sending--;
      void discardAll([...ranges, { body: trailer }]);
    };
    const stored = ranges.filter((range) => isStream(range.body));
    const cached = stored.length > 0 && stored.every((range) => range.cached);
    return { body: watched(splice(plan, bodies, trailer), { ended }), cached };
  }

  private async plan(source: CloneSource, cuts: Cuts, signal?: AbortSignal): Promise<ClonePlan | undefined> {
    const key = `${source.key} ${cuts.join()}`;
    const known = this.plans.get(key);
    if (known) return known.plan;
    const { plan, isCacheable } = await source.plan(cuts, signal);
    if (isCacheable) this.plans.set(key, { plan });
    return plan;
  }

  /**
   * Opens every range before the first byte is sent, so that none can be evicted meanwhile. Undefined if a range cannot
   * be packed, as when the history or the settings have just changed.
   */
  private async open(
    source: CloneSource,
    ranges: readonly BundleRange[],
    signal?: AbortSignal,
  ): Promise<Answer[] | undefined> {
    const opened: Answer[] = [];
    let isComplete = false;
    try {
      for (const range of ranges) {
        const compute = async (): Promise<Answer> => {
          const { body, dependencies } = await source.pack(range, signal);
          return { status: body === undefined ? 404 : 200, headers: {}, body: body ?? '', dependencies };
        };
        opened.push(await this.downloads.fetch(range.key, compute, signal, source.storeKey));
        if (opened[opened.length - 1].status !== 200) return undefined;
      }
      isComplete = true;
      return opened;
    } finally {
      if (!isComplete) await discardAll(opened);
    }
  }

  /** Saves this clone's cuts for the next clone, plus a cut after the last range if that range is being stored. */
  private adoptCuts(source: CloneSource, before: Cuts, plan: ClonePlan, isLastStored: boolean): void {
    const { ranges, cuts = before } = plan;
    const { end } = ranges[ranges.length - 1];
    const last = cuts.at(-1) ?? 0;
    const next = isLastStored && end > last ? [...cuts, end] : cuts;
    this.cuts.replace(source.store, before, next);
    // A clone of an old revision says nothing about the later ranges.
    if (next.length <= MOST_RANGES || end < last) return;
    this.merges.set(source.store, { source, ranges });
    this.scheduleMerge();
  }

  private scheduleMerge(): void {
    if (this.isMergeScheduled || this.merges.size === 0) return;
    this.isMergeScheduled = true;
    this.clock.after(MERGE_AFTER_MS, () => this.isClosed || void this.mergeNext());
  }

  private async mergeNext(): Promise<void> {
    const isIdle = this.sending === 0 && this.isIdle();
    const merge = [...this.merges.values()].find(({ ranges }) => isIdle || ranges.length >= TOO_MANY_RANGES);
    if (merge) {
      this.merges.delete(merge.source.store);
      // After a failure the old ranges stay in use, and the next clone tries again.
      await this.merge(merge).catch(() => undefined);
    }
    this.isMergeScheduled = false;
    this.scheduleMerge();
  }

  /** Plans a clone again with fewer cuts, and stores its new ranges. Clients get those cuts once that is done. */
  private async merge({ source, ranges: replaced }: Merge): Promise<void> {
    const { store } = source;
    const before = await this.cuts.of(store);
    const cuts = mergedCuts(before);
    const { plan } = await source.plan(cuts);
    if (!plan) return;
    for (const range of plan.ranges.filter(({ key }) => !replaced.some((old) => old.key === key))) {
      const [made] = (await this.open(source, [range])) ?? [];
      if (!made) return;
      const isBeingWritten = made.cached === false;
      if (!isBeingWritten) await discard(made.body);
      else if (!(await this.drain(made.body))) return;
      await this.downloads.touch(range.key);
    }
    const now = await this.cuts.of(store);
    if (!before.every((cut, i) => now[i] === cut)) return;
    this.cuts.replace(store, now, [...cuts, ...now.slice(before.length)]);
    const inUse = new Set(plan.ranges.map(({ key }) => key));
    for (const { key } of replaced) if (!inUse.has(key)) await this.downloads.remove(key);
  }

  /** Returns whether the body was read to its end. */
  private async drain(body: Body): Promise<boolean> {
    const chunks = asStream(body)[Symbol.asyncIterator]();
    for (; !this.isClosed; await setImmediate()) if ((await chunks.next()).done) return true;
    await chunks.return?.();
    return false;
  }

  close(): void {
    this.isClosed = true;
  }
}
