import { LRUCache } from 'lru-cache';
import { merged } from '../base/collections.js';
import { FileSnapshot, STAT_TTL_MS } from '../base/disk/snapshot.js';
import { SegmentedLru } from '../base/memory/segmented-lru.js';
import type { Config } from '../config/config.js';
import { isStream, type Response } from '../http/message.js';
import type { Client } from './workers/runner.js';

/** The key, the headers and the bookkeeping. */
const ENTRY_OVERHEAD = 1024;
/**
 * Answers that were asked for only once get this share of the memory, and no one answer gets more.
 * So a scraper, who never asks twice, cannot push out what people keep asking for.
 */
const TRIAL_SHARE = 1 / 8;
/** How many keys are remembered after their answers have gone, to know a second request by. */
const REMEMBERED = 10_000;

interface Kept {
  readonly response: Response;
  readonly check: FileSnapshot;
  readonly size: number;
}

interface Flight {
  /** The answer, if it turns out to be one that may be shared. */
  readonly shared: Promise<Kept | undefined>;
  /** Counts a client among those that wait. The work stops when the last one has left. */
  join(client: Client): void;
}

/** Finished answers by their key, which covers the user. Each is given out only while its dependencies are as they were. */
export class ResponseCache {
  hits = 0;
  misses = 0;
  private readonly entries: SegmentedLru<Kept>;
  private readonly seen = new LRUCache<string, true>({ max: REMEMBERED });
  private readonly flights = new Map<string, Flight>();
  private readonly trustedMs: number;

  constructor(config: Config, bytes: number) {
    // Short archives are kept here, and no download is believed for longer than the setting says.
    this.trustedMs = Math.min(STAT_TTL_MS, config.get('web.refreshinterval') * 1000);
    this.entries = new SegmentedLru(bytes, bytes * TRIAL_SHARE);
  }

  get bytes(): number {
    return this.entries.size;
  }

  clear(): void {
    this.entries.clear();
  }

  private keep(key: string, kept: Kept): void {
    this.entries.set(key, kept, kept.size, this.seen.has(key));
    this.seen.set(key, true);
  }

  private hit({ response }: Kept): Response {
    this.hits++;
    return merged(response, { cached: true });
  }

  /** The answer with this key. Requests that arrive while it is being made wait for it. */
  async fetch(key: string, client: Client, compute: (client: Client) => Promise<Response>): Promise<Response> {
    const kept = this.entries.get(key);
    if (kept && (await kept.check.revalidate(performance.now() - this.trustedMs))) return this.hit(kept);
    if (kept) this.entries.delete(key);
    const flight = this.flights.get(key);
    flight?.join(client);
    const shared = flight && (await flight.shared);
    if (shared && (await shared.check.revalidate(performance.now() - this.trustedMs))) return this.hit(shared);
    this.misses++;
    return flight || this.flights.has(key) ? compute(client) : this.lead(key, client, compute);
  }

  private async lead(key: string, client: Client, compute: (client: Client) => Promise<Response>): Promise<Response> {
    let share!: (kept: Kept | undefined) => void;
    const standIn: Client = { gone: client.gone };
    let waiting = 0;
    const flight: Flight = {
      shared: new Promise((resolve) => (share = resolve)),
      join(joining) {
        waiting++;
        joining.onGone = () => {
          if (--waiting > 0) return;
          standIn.gone = true;
          standIn.onGone?.();
        };
      },
    };
    flight.join(client);
    this.flights.set(key, flight);
    try {
      const began = performance.now();
      const response = await compute(standIn);
      const { status, dependencies, body } = response;
      // An answer has no dependencies if it depends on more, or if the repository changed after it was routed.
      if (status === 200 && dependencies && !isStream(body)) {
        const size = dependencies.reduce((sum, source) => sum + source.length, body.length + ENTRY_OVERHEAD);
        const kept = { response, check: new FileSnapshot([...dependencies], began), size };
        this.keep(key, kept);
        share(kept);
      }
      return response;
    } finally {
      share(undefined);
      this.flights.delete(key);
    }
  }
}
