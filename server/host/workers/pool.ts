import type { Exchange, Lane, Route } from '../../app/exchange.js';
import type { Dependency } from '../../base/disk/dependencies.js';
import { HgwebError, internalError } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import { collectAll, noteStreamed } from '../../base/memory/garbage.js';
import type { SharedShelf } from '../../base/memory/shelf.js';
import { tookTooLong } from '../../base/work/interrupt.js';
import type { MemoryPlan } from '../../config/memory.js';
import type { Request, Response } from '../../http/message.js';
import type { Site } from '../../site/site.js';
import { Crew, post, type Report, type Thread } from './crew.js';
import { isCostlyLane, Lanes } from './lanes.js';
import { MainThread } from './main-thread.js';
import { detached, type FromWorker } from './messages.js';
import type { Client, Runner } from './runner.js';
import { Tally } from './tally.js';

interface Job {
  readonly id: number;
  readonly lane: Lane;
  readonly request: Request;
  readonly route: Route;
  body?: AsyncIterator<Uint8Array>;
  /** Once it has started, a job stays with its thread. */
  thread?: Thread;
  streaming: boolean;
  /** When it began to wait for its turn, or for its first answer. */
  since: number;
  /** Settles the step that is awaited. */
  pending?: { resolve(message: FromWorker): void; reject(error: Error): void };
}

/** With several threads, the first takes no costly work, and the second is tried first. */
const [RESERVE, FAVOURITE] = [0, 1];
/**
 * A request waits this long for the favourite before another thread takes it. Each thread has its own
 * caches and compiled code, so a page costs a third less while the work stays on few, warm threads.
 */
const PATIENCE_MS = 40;
/** A thread that is not a request's first choice starts if one has waited this long since the last did, alone or in a crowd. */
const GROWTH_MS = { few: 1500, many: 200 };
const MANY = 8;
const IDLE_MS = 60_000;
const SWEEP_MS = 100;
/** A worker that has not noticed an interruption by then is stuck in code with no checkpoint. */
const GRACE_MS = 2000;
const MAX_ID = 2 ** 31 - 1;

const tooBusy = (): HgwebError => new HgwebError('busy', 'the server is too busy; try again shortly');

/**
 * Worker threads that are given one step at a time: the start of a request, or the next chunk of a
 * stream. So a slow reader holds no thread.
 */
export class Pool implements Runner {
  onLate: (() => void) | undefined;
  private readonly main = new MainThread(() => this.onLate?.());
  private readonly stale = new WeakSet<Thread>();
  private readonly tally = new Tally();
  private readonly crew: Crew;
  private readonly jobs = new Map<number, Job>();
  private readonly lanes = new Lanes<Job>();
  private sweeper: NodeJS.Timeout | undefined;
  private lastId = 0;
  private isLean = false;
  private reminder: NodeJS.Timeout | undefined;

  private readonly size: number;

  constructor(
    private site: Site,
    memory: MemoryPlan,
    shelf: SharedShelf,
    log: FullLog,
  ) {
    this.size = memory.workers;
    this.crew = new Crew(site, memory, shelf, log, {
      heard: (thread, report) => this.hear(thread, report),
      changed: () => this.assign(),
      lost: (thread) => {
        for (const job of this.jobs.values()) if (job.thread === thread) this.end(job, internalError());
      },
    });
  }

  get restarts(): number {
    return this.crew.restarts;
  }

  /** Resolves when every thread has the site. Requests wait in their lanes meanwhile. */
  load(site: Site, memory: MemoryPlan): Promise<void> {
    this.site = site;
    this.isLean = memory.isLean;
    this.crew.load(site, memory);
    // Every page will need a worker.
    if (!site.theme.isOurs || this.isLean)
      for (const place of [RESERVE, FAVOURITE].slice(0, this.size)) this.crew.start(place);
    return this.crew.settled();
  }

  collect(): void {
    this.crew.tell('collect');
    collectAll();
  }

  scale(share: number, isShort: boolean): void {
    this.crew.scale(share);
    if (!isShort) return;
    this.crew.tell('close-idle');
    for (const [place, thread] of this.crew.threads)
      if (place > FAVOURITE && this.isIdle(thread, 0)) this.crew.dismiss(thread);
  }

  renew(): void {
    for (const thread of this.crew.threads.values()) this.stale.add(thread);
    this.assign();
  }

  private hear(thread: Thread, message: Report): void {
    const job = this.jobs.get(message.id);
    if (message.type === 'want-body') return job && void this.feed(thread, job);
    if (thread.busyWith === message.id) thread.busyWith = undefined;
    if (job && message.type === 'failed') this.end(job, internalError());
    else if (message.type !== 'idle') job?.pending?.resolve(message);
    if (job && message.type === 'head' && message.body) this.end(job);
    this.assign();
  }

  private async feed(thread: Thread, job: Job): Promise<void> {
    const { id } = job;
    try {
      const next = await (job.body ??= job.request.body?.[Symbol.asyncIterator]())?.next();
      const chunk = next?.done === false ? detached(next.value) : undefined;
      noteStreamed(chunk);
      post(thread, { type: 'body', id, chunk }, chunk);
    } catch (error) {
      const { code, message } = error instanceof HgwebError ? error : internalError();
      post(thread, { type: 'body', id, failure: { code, message } });
    }
  }

  /** Whether a thread should take a job that has not started. */
  private suits(index: number, job: Job, waited: number): boolean {
    const isReserve = index === RESERVE && this.size > 1;
    if (isReserve && isCostlyLane(job.lane)) return false;
    // A clone stays with its thread, so it should start where no costly work comes.
    if (job.lane === 'wire') return isReserve || this.size === 1 || waited >= PATIENCE_MS;
    return index === Math.min(FAVOURITE, this.size - 1) || waited >= PATIENCE_MS;
  }

  /** Starts a thread if a job has none that it could have. */
  private grow(now: number): void {
    const { crew } = this;
    if (crew.isStarting) return;
    const patience = GROWTH_MS[this.lanes.size > MANY ? 'many' : 'few'];
    for (let place = 0; place < this.size; place++) {
      if (crew.threads.has(place)) continue;
      if (place > FAVOURITE && crew.isShortOfMemory) return;
      const wants = (job: Job): boolean => {
        const waited = now - Math.max(job.since, crew.grewAt);
        return !job.thread && this.suits(place, job, waited) && (this.suits(place, job, 0) || waited >= patience);
      };
      if (this.lanes.some(wants)) return crew.start(place);
      if (place > FAVOURITE) return;
    }
  }

  /** While one thread is enough, it changes its place to suit the work, and no second one has to start and warm up. */
  private moveLoneThread(): void {
    const { threads } = this.crew;
    if (threads.size !== 1 || this.jobs.size !== 1) return;
    const [[[place, thread]], [job]] = [threads, this.jobs.values()];
    if (job.thread || thread.busyWith !== undefined || this.suits(place, job, 0)) return;
    this.crew.move(place, job.lane === 'wire' ? RESERVE : FAVOURITE);
  }

  private assign(): void {
    const now = performance.now();
    this.moveLoneThread();
    this.crew.threads.forEach((thread, index) => {
      if (!thread.ready || thread.busyWith !== undefined) return;
      if (this.stale.has(thread) && this.isIdle(thread, 0)) return this.crew.dismiss(thread);
      const job = this.lanes.take((waiting) =>
        waiting.thread ? waiting.thread === thread : this.suits(index, waiting, now - waiting.since),
      );
      if (!job) return;
      const { id, request } = job;
      post(
        thread,
        job.thread
          ? { type: 'pull', id }
          : {
              type: 'start',
              id,
              request: { ...request, body: undefined } as Request,
              hasBody: request.body !== undefined,
              route: job.route,
            },
      );
      job.thread = thread;
      thread.busyWith = id;
      thread.since = job.since = performance.now();
    });
    if (this.reminder || this.lanes.size === 0) return;
    this.grow(now);
    this.reminder = setTimeout(() => {
      this.reminder = undefined;
      this.assign();
    }, PATIENCE_MS / 2).unref();
  }

  private step(job: Job): Promise<FromWorker> {
    if (!this.jobs.has(job.id)) return Promise.reject(internalError());
    return new Promise((resolve, reject) => {
      job.pending = { resolve, reject };
      this.lanes.line(job.lane).push(job);
      this.assign();
    });
  }

  /** Forgets a job. With a reason, the worker is told to stop it too. */
  private end(job: Job, reason?: Error): void {
    const { id, thread } = job;
    if (!this.jobs.delete(id)) return;
    job.body?.return?.().catch(() => undefined);
    if (!reason) return;
    this.lanes.remove(job.lane, job);
    job.pending?.reject(reason);
    if (thread?.busyWith === id) Atomics.store(thread.stop, 0, id);
    if (thread) post(thread, { type: 'cancel', id });
  }

  private sweep(): void {
    const overdue = performance.now() - this.site.config.get('web.deadline') * 1000;
    for (const job of this.jobs.values()) {
      const running = job.thread?.busyWith === job.id;
      // A push may wait long for its hooks, and a stream for its reader.
      const mayWait = job.thread && !running && (job.streaming || job.lane === 'wire');
      if (job.since < overdue && !mayWait) this.end(job, job.thread ? tookTooLong() : tooBusy());
    }
    for (const [place, thread] of this.crew.threads) {
      if (thread.busyWith !== undefined && thread.since < overdue - GRACE_MS) this.crew.endStuck(thread);
      else if (place > FAVOURITE && this.isIdle(thread)) this.crew.dismiss(thread);
    }
    const hasDuty = ([place, thread]: [number, Thread]): boolean => place > FAVOURITE || thread.busyWith !== undefined;
    if (this.jobs.size > 0 || [...this.crew.threads].some(hasDuty)) return;
    // An idle server sleeps.
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }

  private isIdle(thread: Thread, ms = IDLE_MS): boolean {
    if (!thread.ready || thread.children > 0 || this.crew.isBuilding(thread) || performance.now() - thread.since < ms)
      return false;
    return ![...this.jobs.values()].some((job) => job.thread === thread);
  }

  private streamOf(job: Job, dependencies: Dependency[] | undefined): AsyncIterableIterator<Uint8Array> {
    const done = { done: true, value: undefined } as const;
    const stream: AsyncIterableIterator<Uint8Array> = {
      [Symbol.asyncIterator]: () => stream,
      next: async () => {
        const { chunk, dependencies: further } = (await this.step(job)) as FromWorker & { type: 'chunk' };
        for (const source of further) dependencies?.push(source);
        if (!chunk) this.end(job);
        noteStreamed(chunk);
        return chunk ? { done: false, value: chunk } : done;
      },
      return: () => {
        this.end(job, internalError());
        return Promise.resolve(done);
      },
    };
    return stream;
  }

  async run(exchange: Exchange, client: Client): Promise<Response> {
    const answered =
      this.isLean && exchange.route.command !== 'static' ? undefined : await this.main.run(exchange, client);
    this.crew.setBusy(this.tally.areWorkersBusy(answered ? undefined : exchange.route));
    return answered ?? this.runOnWorker(exchange, client);
  }

  private async runOnWorker({ request, route }: Exchange, client: Client): Promise<Response> {
    const { lane } = route;
    const { config } = this.site;
    const isFull = this.waiting(lane) >= config.get('web.queue-size') && !route.pushed;
    if (client.gone || isFull) throw tooBusy();
    const job: Job = {
      id: (this.lastId = (this.lastId % MAX_ID) + 1),
      lane,
      request,
      route,
      streaming: false,
      since: performance.now(),
    };
    this.jobs.set(job.id, job);
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
    client.onGone = () => this.jobs.has(job.id) && this.end(job, tookTooLong());
    const { head, body } = (await this.step(job)) as FromWorker & { type: 'head' };
    if (body) {
      noteStreamed(body);
      return { ...head, body };
    }
    job.streaming = true;
    const dependencies = head.dependencies?.slice();
    return { ...head, dependencies, body: this.streamOf(job, dependencies) };
  }

  waiting(lane: Lane): number {
    return this.lanes.line(lane).length;
  }

  async close(): Promise<void> {
    clearInterval(this.sweeper);
    await this.crew.close();
  }
}
