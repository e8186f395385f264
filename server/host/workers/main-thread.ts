import type { Exchange } from '../../app/exchange.js';
import { answer } from '../../app/steps.js';
import { ensure } from '../../base/collections.js';
import { vouchFor } from '../../base/files.js';
import { interruptWhen } from '../../base/interrupt.js';
import { isStream, type Response } from '../../http/message.js';
import { discard } from '../../http/streams.js';
import { Lanes } from './lanes.js';
import { withOwnBody, type Client } from './runner.js';

const TURN_MS = 5;
/** Any request may take this long. Now and then one may take longer, from an allowance that time refills. */
const SLICE_MS = 20;
const ALLOWANCE_MS = 80;
const REFILL = 0.2;
/** Code is slow at first, and would be no quicker on a worker. */
const FIRST_ALLOWANCE_MS = 500;
/** When so many wait, or they wait this long on average, the workers take all for a while. */
const CROWD = 32;
const CROWDED_MS = 80;
const AVERAGED_OVER = 64;
/** A file up to this size is sent whole. Any other stream would go on costing this thread. */
const LARGEST_BODY = 1 << 20;
const REST_MS = 2000;
const MOST_SKIPPED = 64;

/** How a command has fared lately: how many of its next requests are not tried, and how many after another failure. */
interface Record {
  skip: number;
  penalty: number;
}

/** The response with all of its body; undefined if that is a long stream, or fails. */
async function finished(response: Response): Promise<Response | undefined> {
  const { body, headers, file } = response;
  if (!isStream(body) || file) return withOwnBody(response);
  if (Number(headers['content-length']) <= LARGEST_BODY) {
    const chunks: Uint8Array[] = [];
    try {
      for await (const chunk of body) chunks.push(chunk);
    } catch {
      return undefined;
    }
    return { ...response, body: Buffer.concat(chunks) };
  }
  await discard(body);
  return undefined;
}

/**
 * Answers short requests where they arrive, as the trip to a worker and back costs more than most
 * pages. It works in short turns, and gives up any that turns out to be long.
 */
export class MainThread {
  private readonly lanes = new Lanes<() => void>();
  private readonly records = new WeakMap<object, Map<string, Record>>();
  private isScheduled = false;
  private allowance = FIRST_ALLOWANCE_MS;
  private lastEnded = 0;
  private averageWait = 0;
  private restsUntil = 0;
  private turnEnds = 0;

  /** Takes requests until the turn's time is up, and then lets the event loop see to the sockets. */
  private takeTurns(): void {
    if (this.isScheduled || this.lanes.size === 0) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      this.turnEnds = performance.now() + TURN_MS;
      // Whatever still waits for I/O is no longer what this thread is doing.
      interruptWhen(undefined);
      this.lanes.take(() => true)?.();
      this.takeTurns();
    });
  }

  private noteWait(waited: number, now: number): void {
    this.averageWait += (Math.min(waited, 2 * CROWDED_MS) - this.averageWait) / AVERAGED_OVER;
    if (this.averageWait < CROWDED_MS && this.lanes.size < CROWD) return;
    this.restsUntil = now + REST_MS;
    // While the crowd stays, it is noticed sooner the next time.
    this.averageWait = CROWDED_MS / 2;
    while (this.lanes.size > 0) this.lanes.take(() => true)?.();
  }

  private async attempt(exchange: Exchange, began: number): Promise<Response | undefined> {
    const refilled = Math.min(ALLOWANCE_MS, this.allowance + (began - this.lastEnded) * REFILL);
    const allowance = Math.max(this.allowance, refilled);
    let gaveUp = false as boolean;
    interruptWhen((isLong) => (gaveUp ||= isLong || performance.now() > began + SLICE_MS + allowance));
    vouchFor(Object.values(exchange.route.stamps ?? {}));
    try {
      const response = await answer({ ...exchange });
      if (!gaveUp) return await finished(response);
      await discard(response.body);
      return undefined;
    } finally {
      interruptWhen(undefined);
      vouchFor([]);
      this.lastEnded = performance.now();
      this.allowance = Math.max(0, allowance - Math.max(0, this.lastEnded - began - SLICE_MS));
    }
  }

  /** Undefined if a worker must answer. */
  async run(exchange: Exchange, client: Client): Promise<Response | undefined> {
    const { route, repository, site } = exchange;
    const arrived = performance.now();
    if (!route.movable || arrived < this.restsUntil) return undefined;
    const line = this.lanes.line(route.lane);
    const records = ensure(this.records, repository ?? site, () => new Map<string, Record>());
    const known = records.get(route.command);
    if (line.length >= site.config.get('web.queue-size') || (known && known.skip-- > 0)) return undefined;

    await new Promise<void>((resolve) => {
      line.push(resolve);
      this.takeTurns();
    });
    const began = performance.now();
    if (began >= this.restsUntil) this.noteWait(began - arrived, began);
    if (client.gone || began < this.restsUntil) return undefined;
    const response = await this.attempt(exchange, began);
    // Once this answer has been sent.
    if (this.lastEnded < this.turnEnds) process.nextTick(() => this.lanes.take(() => true)?.());
    const penalty = records.get(route.command)?.penalty ?? 0;
    if (response) records.delete(route.command);
    else records.set(route.command, { skip: penalty, penalty: Math.min(MOST_SKIPPED, 2 * penalty + 1) });
    return response;
  }
}
