import { setImmediate } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Exchange, Route } from '../../app/exchange.js';
import { RANGE_TYPE, type Assembly, type BundleRange } from '../../http/assembly.js';
import { isStream, type Body, type Response } from '../../http/message.js';
import { assemble } from '../../http/splice.js';
import { asStream, discard, watched } from '../../http/streams.js';
import { joinedCuts, MOST_RANGES, type Cuts } from '../../repo/history/ranges.js';
import type { Client } from '../workers/runner.js';
import type { DiskCache, Make } from './disk-cache.js';
import { KeptCuts } from './kept-cuts.js';

/** Ranges are joined this long after a clone, if the server is idle then. */
const JOIN_AFTER_MS = 1000;
/** With so many, they are joined even if it never is. */
const TOO_MANY_RANGES = 2 * MOST_RANGES;
const PLANS_KEPT = 16;

/** Whoever answers requests. */
export interface Maker {
  make(exchange: Exchange, client: Client): Promise<Response>;
  isIdle(): boolean;
}

/** A clone whose repository has more ranges than it should. */
interface Join {
  readonly exchange: Exchange;
  readonly ranges: readonly BundleRange[];
}

const rerouted = (exchange: Exchange, changes: Partial<Route>): Exchange => ({
  ...exchange,
  route: { ...exchange.route, ...changes },
});

const isRange = ({ status, headers }: Response): boolean => status === 200 && headers['content-type'] === RANGE_TYPE;

const discardAll = (responses: readonly Response[]): Promise<unknown> =>
  Promise.allSettled(responses.map(({ body }) => discard(body)));

/** Puts clones and long pulls together from ranges of history that are kept, and keeps those few. */
export class Clones {
  private readonly cuts: KeptCuts;
  private readonly plans = new LRUCache<string, Response>({ max: PLANS_KEPT });
  /** By store. */
  private readonly joins = new Map<string, Join>();
  private timer: NodeJS.Timeout | undefined;
  private sending = 0;
  private isClosed = false;

  constructor(
    private readonly downloads: DiskCache,
    private readonly maker: Maker,
  ) {
    this.cuts = new KeptCuts(downloads.folder);
  }

  /** Answers a wire command that sends history, from the store in the folder `store`. */
  async fetch(exchange: Exchange, key: string, store: string, client: Client): Promise<Response> {
    const whole: Make = (asking) => this.maker.make(exchange, asking);
    const cuts = await this.cuts.of(store);
    const response = await this.plan(exchange, key, cuts, client, whole);
    const { assembly } = response;
    if (!assembly) return response;
    const ranges = await this.open(exchange, assembly.ranges, client);
    if (!ranges) return whole(client);
    if (assembly.cuts) this.adopt(exchange, store, cuts, assembly, isStream(ranges[ranges.length - 1].body));

    this.sending++;
    const bodies = ranges.map((range) => range.body);
    const body = watched(assemble(assembly, bodies, response.body), {
      ended: () => {
        this.sending--;
        void discardAll(ranges);
      },
    });
    const kept = ranges.filter((range) => isStream(range.body));
    const cached = kept.length > 0 && kept.every((range) => range.cached);
    return { status: response.status, headers: response.headers, body, cached };
  }

  /** The whole answer, or the ends of one that is to be put together. */
  private async plan(exchange: Exchange, key: string, cuts: Cuts, client: Client, whole: Make): Promise<Response> {
    const name = `${key} ${cuts.join()}`;
    const known = this.plans.get(name);
    if (known) return known;
    const first: Make = (asking) => this.maker.make(rerouted(exchange, { cuts }), asking);
    const response = await this.downloads.fetch(key, client, whole, { first });
    // With no source, it depends on nothing but what its key names.
    if (response.assembly && response.dependencies?.length === 0) this.plans.set(name, response);
    return response;
  }

  /**
   * All are begun before the first byte is sent, so that what happens later cannot take one away.
   * Undefined if one cannot be had, as when the history or the settings have just changed.
   */
  private async open(
    exchange: Exchange,
    ranges: readonly BundleRange[],
    client: Client,
  ): Promise<Response[] | undefined> {
    const opened: Response[] = [];
    let isComplete = false;
    try {
      for (const range of ranges) {
        const asked = rerouted(exchange, { range, download: undefined });
        const make: Make = (asking) => this.maker.make(asked, asking);
        opened.push(await this.downloads.fetch(range.key, client, make, { stamp: exchange.route.stamps?.store }));
        if (!isRange(opened[opened.length - 1])) return undefined;
      }
      isComplete = true;
      return opened;
    } finally {
      if (!isComplete) await discardAll(opened);
    }
  }

  /** The next clone is cut as this one was, and after its last range too if that is being kept. */
  private adopt(exchange: Exchange, store: string, before: Cuts, assembly: Assembly, isLastKept: boolean): void {
    const { ranges, cuts = before } = assembly;
    const { end } = ranges[ranges.length - 1];
    const last = cuts.at(-1) ?? 0;
    const next = isLastKept && end > last ? [...cuts, end] : cuts;
    this.cuts.replace(store, before, next);
    // A clone of an old revision says nothing of the later ranges.
    if (next.length <= MOST_RANGES || end < last) return;
    this.joins.set(store, { exchange, ranges });
    this.joinLater();
  }

  private joinLater(): void {
    if (this.timer || this.isClosed || this.joins.size === 0) return;
    this.timer = setTimeout(() => void this.joinNext(), JOIN_AFTER_MS).unref();
  }

  private async joinNext(): Promise<void> {
    const isIdle = this.sending === 0 && this.maker.isIdle();
    const [store, join] = [...this.joins].find(([, { ranges }]) => isIdle || ranges.length >= TOO_MANY_RANGES) ?? [];
    if (store && join) {
      this.joins.delete(store);
      // The old ranges still serve, and the next clone tries again.
      await this.join(store, join).catch(() => undefined);
    }
    this.timer = undefined;
    this.joinLater();
  }

  /** Answers a clone again with fewer cuts, for the disk alone. Clients get those once their ranges are there. */
  private async join(store: string, { exchange, ranges: replaced }: Join): Promise<void> {
    const client: Client = { gone: false };
    const before = await this.cuts.of(store);
    const cuts = joinedCuts(before);
    const { assembly, body } = await this.maker.make(rerouted(exchange, { cuts }), client);
    await discard(body);
    if (!assembly) return;
    for (const range of assembly.ranges.filter(({ key }) => !replaced.some((old) => old.key === key))) {
      const [made] = (await this.open(exchange, [range], client)) ?? [];
      if (!made) return;
      const isBeingWritten = made.cached === false;
      if (!isBeingWritten) await discard(made.body);
      else if (!(await this.drain(made.body))) return;
      await this.downloads.touch(range.key);
    }
    const now = await this.cuts.of(store);
    if (!before.every((cut, i) => now[i] === cut)) return;
    this.cuts.replace(store, now, [...cuts, ...now.slice(before.length)]);
    const inUse = new Set(assembly.ranges.map(({ key }) => key));
    for (const { key } of replaced) if (!inUse.has(key)) await this.downloads.remove(key);
  }

  /** Whether it was read to its end. */
  private async drain(body: Body): Promise<boolean> {
    const chunks = asStream(body)[Symbol.asyncIterator]();
    for (; !this.isClosed; await setImmediate()) if ((await chunks.next()).done) return true;
    await chunks.return?.();
    return false;
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }
}
