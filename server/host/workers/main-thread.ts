import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Exchange, Lane, Route } from '../../app/exchange.js';
import { answer } from '../../app/steps.js';
import { ensure, merged } from '../../base/collections.js';
import { noteStreamed } from '../../base/memory/garbage.js';
import { anyIndexArrives } from '../../base/memory/shelf.js';
import { keepBackgroundShort } from '../../base/work/background.js';
import { Slice, workWithin } from '../../base/work/interrupt.js';
import { isStream, type Response } from '../../http/message.js';
import { discard, readWhole, watched } from '../../http/streams.js';
import { Allowance } from './allowance.js';
import { Backoff } from './backoff.js';
import { CrowdWatch } from './crowd.js';
import { Lanes } from './lanes.js';
import { withOwnBody, type Client } from './runner.js';

const TURN_MS = 5;
/** Between two slices for one request: enough for a client to connect and be answered. */
const PAUSE_MS = 5;
const INDEX_WAIT_MS = 1000;
/** A file up to this size is sent whole. Any other stream would go on costing this thread. */
const LARGEST_BODY = 3 << 20;
/** So many paced streams are sent from this thread at once. */
const MOST_PACED = 2;

/** Each chunk is made in a turn of its own, and so in no other request's slice. */
function inTurns(body: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const source = body[Symbol.asyncIterator]();
  const next = (): Promise<IteratorResult<Uint8Array>> =>
    nextTurn().then(async () => {
      const result = await source.next();
      noteStreamed(result.done ? undefined : result.value);
      return result;
    });
  return { [Symbol.asyncIterator]: () => ({ next, return: source.return?.bind(source) }) };
}

/** A poll, a pull and a range of a clone are one command, but not alike in cost. */
function kindOf({ command, gives, range }: Route): string {
  return gives === 'history' ? `${command} ${range ? 'range' : gives}` : command;
}

/**
 * Answers short requests where they arrive, as the trip to a worker and back costs more than most
 * pages. It works in short turns, and gives up any that turns out to be long.
 */
export class MainThread {
  private readonly lanes = new Lanes<() => void>();
  private readonly allowance = new Allowance();
  private readonly backoffs = new WeakMap<object, Backoff>();
  private readonly crowds = new Map<Lane, CrowdWatch>();
  private isScheduled = false;
  private turnEnds = 0;
  private paced = 0;

  /** `wasLate` hears when some work has outlasted its slice. */
  constructor(private readonly wasLate: () => void) {
    keepBackgroundShort();
  }

  private startNext(): void {
    this.lanes.take(() => true)?.();
  }

  /** Takes requests until the turn's time is up, and then lets the event loop see to the sockets. */
  private takeTurns(): void {
    if (this.isScheduled || this.lanes.size === 0) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      this.turnEnds = performance.now() + TURN_MS;
      this.startNext();
      this.takeTurns();
    });
  }

  /** Resolves when it is a request's turn, with false if its lane is crowded and so left to the workers. */
  private async waitForTurn(lane: Lane, queueSize: number): Promise<boolean> {
    const crowd = ensure(this.crowds, lane, () => new CrowdWatch());
    const line = this.lanes.line(lane);
    const arrived = performance.now();
    if (crowd.isCrowded(arrived) || line.length >= queueSize) return false;
    await new Promise<void>((resolve) => {
      line.push(resolve);
      this.takeTurns();
    });
    const now = performance.now();
    crowd.note(now - arrived, line.length, now);
    if (!crowd.isCrowded(now)) return true;
    for (const release of line.splice(0)) release();
    return false;
  }

  /** The response as this thread can send it; undefined if its body is a costly stream, or fails. */
  private async finished(response: Response): Promise<Response | undefined> {
    const { body, headers, file, isPaced } = response;
    if (!isStream(body) || file) return withOwnBody(response);
    if (isPaced && this.paced < MOST_PACED) {
      this.paced++;
      return { ...response, body: watched(inTurns(body), { ended: () => this.paced-- }) };
    }
    if (Number(headers['content-length']) <= LARGEST_BODY) {
      const whole = await readWhole(body).catch(() => undefined);
      return whole && { ...response, body: whole };
    }
    await discard(body);
    return undefined;
  }

  /** The answer, or else the slice in which it was given up. Nothing in here waits for I/O, so nobody else runs meanwhile. */
  private async attempt(exchange: Exchange): Promise<Response | Slice> {
    const began = performance.now();
    const slice = new Slice(this.allowance.deadline(began));
    workWithin(slice);
    try {
      const response = await answer(merged(exchange, {}));
      if (!slice.outcome) return (await this.finished(response)) ?? slice;
      await discard(response.body);
      return slice;
    } catch (error) {
      if (slice.outcome) return slice;
      throw error;
    } finally {
      workWithin(undefined);
      this.allowance.spend(began, performance.now());
    }
  }

  /** Whether work that was given up should be begun again here, which is so only while this thread warms up. */
  private async isWorthAnother({ outcome, prepare }: Slice): Promise<boolean> {
    // Reading an index from the disk is quicker than starting a worker, which would hold the history a second time.
    if (await Promise.race([anyIndexArrives(), sleep(INDEX_WAIT_MS, false, { ref: false })])) return true;
    if (outcome !== 'unprepared' && !(outcome === 'late' && this.allowance.grantsAnother())) return false;
    await sleep(PAUSE_MS);
    if (!prepare) return true;
    prepare();
    await sleep(PAUSE_MS);
    return true;
  }

  /** Undefined if a worker must answer. */
  async run(exchange: Exchange, client: Client): Promise<Response | undefined> {
    const { route, repository, site } = exchange;
    if (!route.movable) return undefined;
    const backoff = ensure(this.backoffs, repository ?? site, () => new Backoff());
    const kind = kindOf(route);
    if (backoff.skips(kind)) return undefined;
    for (;;) {
      const hasTurn = await this.waitForTurn(route.lane, site.config.get('web.queue-size'));
      if (!hasTurn || client.gone) return undefined;

      const result = await this.attempt(exchange);
      // Once this answer has been sent.
      if (performance.now() < this.turnEnds) process.nextTick(() => this.startNext());
      if (!(result instanceof Slice)) {
        backoff.succeeded(kind);
        return result;
      }
      if (result.outcome === 'late') this.wasLate();
      if (await this.isWorthAnother(result)) continue;
      // History that is too long says so before any work, and tells nothing of the next pull.
      if (route.gives !== 'history' || result.outcome !== 'long') backoff.failed(kind);
      return undefined;
    }
  }
}
