import { Worker } from 'node:worker_threads';
import type { Exchange, Lane, Route } from '../../app/exchange.js';
import { explain, HgwebError, internalError } from '../../base/errors.js';
import { accountForWorker } from '../../base/held.js';
import { tookTooLong } from '../../base/interrupt.js';
import type { FullLog } from '../../base/log.js';
import type { Request, Response } from '../../http/message.js';
import { noteChild } from '../../site/children.js';
import type { Site } from '../../site/site.js';
import { noteStreamed } from './garbage.js';
import { isCostlyLane, Lanes } from './lanes.js';
import { detached, type FromWorker, type ToWorker, type WorkerData } from './messages.js';
import type { Client, Runner } from './runner.js';

interface Thread {
  readonly worker: Worker;
  readonly stop: Int32Array;
  ready: boolean;
  /** The job whose step it is running, and since when. */
  busyWith: number | undefined;
  since: number;
}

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
const SWEEP_MS = 100;
/** A worker that has not noticed an interruption by then is stuck in code with no checkpoint. */
const GRACE_MS = 2000;
const RESTART_MS = 250;
const MAX_ID = 2 ** 31 - 1;
/** Left to itself, V8 lets a heap grow with the machine's memory before it collects. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 24, maxOldGenerationSizeMb: 1000 };

const tooBusy = (): HgwebError => new HgwebError('busy', 'the server is too busy; try again shortly');

/**
 * Worker threads that are given one step at a time: the start of a request, or the next chunk of a
 * stream. So a slow reader holds no thread.
 */
export class Pool implements Runner {
  restarts = 0;
  private readonly threads: Thread[] = [];
  private readonly jobs = new Map<number, Job>();
  private readonly lanes = new Lanes<Job>();
  private readonly sweeper = setInterval(() => this.sweep(), SWEEP_MS).unref();
  private site!: Site;
  private lastId = 0;
  private closed = false;
  private reminder: NodeJS.Timeout | undefined;
  private onReady: (() => void) | undefined;

  constructor(
    private readonly size: number,
    private readonly log: FullLog,
  ) {}

  /** Resolves when every thread has the site. Requests wait in their lanes meanwhile. */
  load(site: Site): Promise<void> {
    this.site = site;
    for (let i = 0; i < this.size; i++) this.equip((this.threads[i] ??= this.spawn(i)));
    return new Promise((resolve) => (this.onReady = resolve));
  }

  private equip(thread: Thread): void {
    thread.ready = false;
    this.post(thread, {
      type: 'load',
      spec: this.site.spec,
      cacheBytes: this.site.config.get('web.cache-size') / this.size,
    });
  }

  private spawn(index: number): Thread {
    const stop = new Int32Array(new SharedArrayBuffer(4));
    const maxOldGenerationSizeMb =
      HEAP_LIMITS.maxOldGenerationSizeMb + Math.floor(this.site.config.get('web.cache-size') / this.size / 2 ** 19);
    const worker = new Worker(new URL('worker.js', import.meta.url), {
      workerData: { stop, account: accountForWorker(index) } satisfies WorkerData,
      execArgv: [],
      resourceLimits: { ...HEAP_LIMITS, maxOldGenerationSizeMb },
    });
    const thread: Thread = { worker, stop, ready: false, busyWith: undefined, since: 0 };
    worker.on('message', (message: FromWorker) => this.hear(thread, message));
    worker.on('error', (error) => this.log('error', `a worker failed: ${explain(error)}`, { stack: error.stack }));
    worker.on('exit', () => {
      [thread.ready, thread.busyWith] = [false, undefined];
      for (const job of this.jobs.values()) if (job.thread === thread) this.end(job, internalError());
      if (this.closed) return;
      this.restarts++;
      this.log('warn', 'a worker ended, and is being replaced');
      this.onReady?.();
      setTimeout(() => this.closed || this.equip((this.threads[index] = this.spawn(index))), RESTART_MS).unref();
    });
    return thread;
  }

  private post(thread: Thread, message: ToWorker, bytes?: Uint8Array<ArrayBuffer>): void {
    thread.worker.postMessage(message, bytes ? [bytes.buffer] : []);
  }

  private hear(thread: Thread, message: FromWorker): void {
    if (message.type === 'log') return this.log(...message.entry);
    if (message.type === 'child') return noteChild(message.pid, message.alive);
    if (message.type === 'ready') {
      thread.ready = true;
      if (this.threads.every(({ ready }) => ready)) this.onReady?.();
      return this.assign();
    }
    const job = this.jobs.get(message.id);
    if (message.type === 'want-body') return job && void this.feed(thread, job);
    if (thread.busyWith === message.id) thread.busyWith = undefined;
    if (job && message.type === 'failed') this.end(job, internalError());
    else if (message.type !== 'idle') job?.pending?.resolve(message);
    this.assign();
  }

  private async feed(thread: Thread, job: Job): Promise<void> {
    const { id } = job;
    try {
      const next = await (job.body ??= job.request.body?.[Symbol.asyncIterator]())?.next();
      const chunk = next?.done === false ? detached(next.value) : undefined;
      noteStreamed(chunk);
      this.post(thread, { type: 'body', id, chunk }, chunk);
    } catch (error) {
      const { code, message } = error instanceof HgwebError ? error : internalError();
      this.post(thread, { type: 'body', id, failure: { code, message } });
    }
  }

  /** Whether a thread should take a job that has not started. */
  private suits(index: number, job: Job, now: number): boolean {
    const isReserve = index === RESERVE && this.size > 1;
    if (isReserve && isCostlyLane(job.lane)) return false;
    // A clone stays with its thread, so it should start where no costly work comes.
    if (job.lane === 'wire') return isReserve || this.size === 1 || now - job.since >= PATIENCE_MS;
    return index === Math.min(FAVOURITE, this.size - 1) || now - job.since >= PATIENCE_MS;
  }

  private assign(): void {
    const now = performance.now();
    this.threads.forEach((thread, index) => {
      if (!thread.ready || thread.busyWith !== undefined) return;
      const job = this.lanes.take((waiting) =>
        waiting.thread ? waiting.thread === thread : this.suits(index, waiting, now),
      );
      if (!job) return;
      const { id, request } = job;
      this.post(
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
    if (!this.reminder && this.lanes.size > 0 && this.threads.some(({ busyWith }) => busyWith === undefined)) {
      this.reminder = setTimeout(() => ((this.reminder = undefined), this.assign()), PATIENCE_MS / 2).unref();
    }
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
    if (thread) this.post(thread, { type: 'cancel', id });
  }

  private sweep(): void {
    const overdue = performance.now() - this.site.config.get('web.deadline') * 1000;
    for (const job of this.jobs.values()) {
      const running = job.thread?.busyWith === job.id;
      // A push may wait long for its hooks, and a stream for its reader.
      const mayWait = job.thread && !running && (job.streaming || job.lane === 'wire');
      if (job.since < overdue && !mayWait) this.end(job, job.thread ? tookTooLong() : tooBusy());
    }
    for (const thread of this.threads) {
      if (thread.busyWith === undefined || thread.since >= overdue - GRACE_MS) continue;
      [thread.ready, thread.busyWith] = [false, undefined];
      void thread.worker.terminate();
    }
  }

  private streamOf(job: Job): AsyncIterableIterator<Uint8Array> {
    const done = { done: true, value: undefined } as const;
    const stream: AsyncIterableIterator<Uint8Array> = {
      [Symbol.asyncIterator]: () => stream,
      next: async () => {
        const { chunk } = (await this.step(job)) as FromWorker & { type: 'chunk' };
        if (!chunk) this.end(job);
        noteStreamed(chunk);
        return chunk ? { done: false, value: chunk } : done;
      },
      return: () => Promise.resolve((this.end(job, internalError()), done)),
    };
    return stream;
  }

  async run({ request, route }: Exchange, client: Client): Promise<Response> {
    const { lane } = route;
    const { config } = this.site;
    if (client.gone || this.waiting(lane) >= config.get('web.queue-size')) throw tooBusy();
    const job: Job = {
      id: (this.lastId = (this.lastId % MAX_ID) + 1),
      lane,
      request,
      route,
      streaming: false,
      since: performance.now(),
    };
    this.jobs.set(job.id, job);
    client.onGone = () => this.jobs.has(job.id) && this.end(job, tookTooLong());
    const { head, body } = (await this.step(job)) as FromWorker & { type: 'head' };
    if (body) {
      this.end(job);
      return { ...head, body };
    }
    job.streaming = true;
    return { ...head, body: this.streamOf(job) };
  }

  waiting(lane: Lane): number {
    return this.lanes.line(lane).length;
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.sweeper);
    await Promise.all(this.threads.map(({ worker }) => worker.terminate()));
  }
}
