import { LRUCache } from 'lru-cache';
import { isStream, type Response } from '../web/http.js';
import type { Client } from './runner.js';

/** The key, the headers and the bookkeeping. */
const ENTRY_OVERHEAD = 1024;
/** No one answer may push out more than this share of the others. */
const LARGEST_SHARE = 1 / 8;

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
  private readonly kept: LRUCache<string, Response>;
  private readonly flights = new Map<string, Flight>();

  constructor(bytes: number) {
    this.kept = new LRUCache({
      maxSize: Math.max(1, bytes),
      maxEntrySize: Math.max(1, Math.floor(bytes * LARGEST_SHARE)),
    });
  }

  get bytes(): number {
    return this.kept.calculatedSize;
  }

  /** The answer with this ETag. Requests that arrive while it is being made wait for it. */
  async fetch(etag: string, client: Client, compute: (client: Client) => Promise<Response>): Promise<Response> {
    const flight = this.flights.get(etag);
    flight?.join(client);
    const known = this.kept.get(etag) ?? (await flight?.shared);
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
        this.kept.set(etag, response, { size: body.length + ENTRY_OVERHEAD });
        share(response);
      }
      return response;
    } finally {
      share(undefined);
      this.flights.delete(etag);
    }
  }
}
