import { LRUCache } from 'lru-cache';
import { isStream, type Response } from '../http/message.js';
import type { Client } from './workers/runner.js';

/** The key, the headers and the bookkeeping. */
const ENTRY_OVERHEAD = 1024;
/**
 * Answers that were asked for only once get this share of the memory, and no one answer gets more.
 * So a scraper, who never asks twice, cannot push out what people keep asking for.
 */
const TRIAL_SHARE = 1 / 8;
/** How many ETags are remembered after their answers have gone, to know a second request by. */
const REMEMBERED = 10_000;

type Kept = Response & { readonly body: string | Uint8Array };

interface Flight {
  /** The answer, if it turns out to be one that may be shared. */
  readonly shared: Promise<Response | undefined>;
  /** Counts a client among those that wait. The work stops when the last one has left. */
  join(client: Client): void;
}

/** Finished answers by ETag, which covers all that they depend on, the user included. */
export class ResponseCache {
  hits = 0;
  misses = 0;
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

  private find(etag: string): Kept | undefined {
    const promoted = this.onTrial.peek(etag);
    if (promoted && this.onTrial.delete(etag)) this.proven.set(etag, promoted);
    return this.proven.get(etag);
  }

  /** The answer with this ETag. Requests that arrive while it is being made wait for it. */
  async fetch(etag: string, client: Client, compute: (client: Client) => Promise<Response>): Promise<Response> {
    const flight = this.flights.get(etag);
    flight?.join(client);
    const known = this.find(etag) ?? (await flight?.shared);
    if (known) {
      this.hits++;
      return known;
    }
    this.misses++;
    return flight || this.flights.has(etag) ? compute(client) : this.lead(etag, client, compute);
  }

  private async lead(etag: string, client: Client, compute: (client: Client) => Promise<Response>): Promise<Response> {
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
    this.flights.set(etag, flight);
    try {
      const response = await compute(standIn);
      const { status, headers, body } = response;
      // Another ETag means that the repository changed between the plan and the work.
      if (status === 200 && headers.etag === etag && !isStream(body)) {
        (this.seen.has(etag) ? this.proven : this.onTrial).set(etag, response as Kept);
        this.seen.set(etag, true);
        share(response);
      }
      return response;
    } finally {
      share(undefined);
      this.flights.delete(etag);
    }
  }
}
