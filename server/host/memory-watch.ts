import { setTimeout as sleep } from 'node:timers/promises';
import type { Route } from '../app/exchange.js';
import { outOfMemory, residentBytes } from '../base/memory/ceiling.js';
import { isCostlyLane } from './workers/lanes.js';
import type { Client, Relief } from './workers/runner.js';

/** Shares of the budget. Below `calm` caches grow back; above the next ones we tidy up, hold back costly work, and hold back all. */
const LEVELS = { stuck: 0.88, calm: 0.92, tight: 0.94, high: 0.96, full: 0.98 };
const LOOK_MS = 10;
/** A collection of each heap takes tens of milliseconds. */
const TIDY_MS = { tight: 3000, high: 500 };
const RENEWAL_MS = 10_000;
const CALM_MS = 30_000;
const LEAST_SCALE = 1 / 8;
const LONGEST_WAIT_MS = 5000;
const LONGEST_TURN_MS = 2000;
const MOST_WAITING = 256;

/** Keeps the process within its budget: first by getting slower, and then by refusing work. It looks only when asked. */
export class MemoryWatch {
  private share = 0;
  private scale = 1;
  private lookedAt = -Infinity;
  private tidiedAt = -Infinity;
  private changedAt = -Infinity;
  private renewedAt = -Infinity;
  private alone = { client: { gone: true } as Client, until: 0 };
  private readonly waiting = new Set<Client>();

  constructor(
    private readonly budget: number,
    private readonly relief: Relief,
  ) {}

  private rescale(scale: number, now: number): void {
    this.relief.scale(scale, scale <= this.scale);
    [this.scale, this.changedAt] = [scale, now];
  }

  /** The share of the budget that is taken. */
  look(now = performance.now()): number {
    if (this.budget === Infinity || now - this.lookedAt < LOOK_MS) return this.share;
    this.lookedAt = now;
    this.share = residentBytes() / this.budget;
    if (this.share >= LEVELS.calm) this.changedAt = now;
    else if (this.scale < 1 && now - this.changedAt > CALM_MS) this.rescale(this.scale * 2, now);
    const isHigh = this.share >= LEVELS.high;
    if (this.share < LEVELS.tight || now - this.tidiedAt < TIDY_MS[isHigh ? 'high' : 'tight']) return this.share;

    // A collection has been tried, and was not enough.
    if (isHigh && now - this.tidiedAt < TIDY_MS.tight) this.rescale(Math.max(LEAST_SCALE, this.scale / 2), now);
    this.relief.collect();
    this.tidiedAt = performance.now();
    return (this.share = residentBytes() / this.budget);
  }

  /**
   * Near the budget, requests go one at a time, and those that wait too long get a 503. The allocator may keep what we
   * have freed, so to refuse them all could be to refuse for ever.
   */
  async waitForRoom(route: Route, client: Client): Promise<void> {
    const began = performance.now();
    const { waiting } = this;
    if (waiting.size >= MOST_WAITING) throw outOfMemory();
    waiting.add(client);
    const hasTurn = (): boolean =>
      waiting.values().next().value === client && (this.alone.client.gone || performance.now() > this.alone.until);
    try {
      while (!hasTurn()) {
        if (client.gone || performance.now() - began > LONGEST_WAIT_MS) throw outOfMemory();
        await sleep(LOOK_MS);
        if (this.hasRoom(route)) return;
      }
      this.alone = { client, until: performance.now() + LONGEST_TURN_MS };
    } finally {
      waiting.delete(client);
    }
  }

  /** After a 503. If the memory is still nearly full once that work has ended, it is not work that fills it. */
  noteRefusal(): void {
    const now = performance.now();
    if (this.look(now) < LEVELS.stuck || now - this.renewedAt < RENEWAL_MS) return;
    this.renewedAt = now;
    this.relief.renew();
  }

  /** A push is Mercurial's work, and only passes through. */
  hasRoom({ lane, permission }: Route): boolean {
    return this.look() < LEVELS[isCostlyLane(lane) ? 'high' : 'full'] || permission === 'push';
  }
}
