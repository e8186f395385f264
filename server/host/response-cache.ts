import { LRUCache } from 'lru-cache';
import { hasKey } from '../http/caching.js';
import { isStream, type Response } from '../http/message.js';
import type { Client } from './workers/runner.js';

/** The key, the headers and the bookkeeping. */
const ENTRY_OVERHEAD = 1024;
/**
 * Answers that were asked for only once get this share of the memory, and no one answer gets more.
 * So a scraper, who never asks twice, cannot push out what people keep asking for.
 */
const TRIAL_SHARE = 1 / 8;
/**
 * Keeping an answer for a while costs the collector, so while nobody asks twice, few are put on trial:
 * each takes one credit, and each second request earns some.
 */
const CREDIT = { most: 256, earned: 4 };
/** How many keys are remembered after their answers have gone, to know a second request by. */
const REMEMBERED = 10_000;

type Kept = Response & { readonly body: string | Uint8Array };

interface Flight {
  /** The answer, if it turns out to be one that may be shared. */
  readonly shared: Promise<Response | undefined>;
  /** Counts a client among those that wait. The work stops when the last one has left. */
  join(client: Client): void;
}

/** Finished answers by their key, which covers all that they depend on, the user included. */
export class ResponseCache {
  hits = 0;
  misses = 0;
  private credit = CREDIT.most;
  private readonly onTrial: LRUCache<string, Kept>;
  private readonly proven: LRUCache<string, Kept>;
  private readonly seen = new LRUCache<string, true>({ max: REMEMBERED });
  private readonly flights = new Map<string, Flight>();

  constructor(bytes: number) {
    const trial = Math.max(1, Math.floor(bytes * TRIAL_SHARE));
    const sizeCalculation = ({ body }: Kept): number => body.length + ENTRY_OVERHEAD;
    this.onTrial = new LRUCache({ maxSize: trial, sizeCalculation });
    this.proven = new LRUCache({ maxSize: Math.max(1, bytes - trial), maxEntrySize: trial, sizeCalculation });
  }

  get bytes(): number {
    return this.onTrial.calculatedSize + this.proven.calculatedSize;
  }

  private find(key: string): Kept | undefined {
    const promoted = this.onTrial.peek(key);
    if (promoted && this.onTrial.delete(key)) this.promote(key, promoted);
    return this.proven.get(key);
  }

  private promote(key: string, response: Kept): void {
    this.proven.set(key, response);
    this.credit = Math.min(CREDIT.most, this.credit + CREDIT.earned);
  }

  private keep(key: string, response: Kept): void {
    if (this.seen.has(key)) this.promote(key, response);
    else if (this.credit > 0) {
      this.onTrial.set(key, response);
      this.credit--;
    }
    this.seen.set(key, true);
  }

  /** The answer with this key. Requests that arrive while it is being made wait for it. */
  async fetch(key: string, client: Client, compute: (client: Client) => Promise<Response>): Promise<Response> {
    const flight = this.flights.get(key);
    flight?.join(client);
    const known = this.find(key) ?? (await flight?.shared);
    if (known) {
      this.hits++;
      return { ...known, cached: true };
    }
    this.misses++;
    return flight || this.flights.has(key) ? compute(client) : this.lead(key, client, compute);
  }

  private async lead(key: string, client: Client, compute: (client: Client) => Promise<Response>): Promise<Response> {
    let share!: (response: Response | undefined) => void;
    const standIn: Client = { gone: client.gone };
    let waiting = 0;
    const flight: Flight = {
      shared: new Promise((resolve) => (share = resolve)),
      join(joining) {
        waiting++;
        joining.onGone = () => --waiting > 0 || standIn.onGone?.();
      },
    };
    flight.join(client);
    this.flights.set(key, flight);
    try {
      const response = await compute(standIn);
      // An answer lacks the key if it depends on more, or if the repository changed after it was routed.
      if (response.status === 200 && hasKey(response, key) && !isStream(response.body)) {
        this.keep(key, response as Kept);
        share(response);
      }
      return response;
    } finally {
      share(undefined);
      this.flights.delete(key);
    }
  }
}
