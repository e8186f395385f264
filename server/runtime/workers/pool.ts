import type { Dependency } from '../../base/disk/dependencies.js';
import { HgwebError, internalError } from '../../base/errors.js';
import { MOST_THREADS } from '../../base/memory/ledger.js';
import type { Clock } from '../../base/system/clock.js';
import { tookTooLong } from '../../base/work/interrupt.js';
import { Queue, type WaitOptions } from '../../base/work/queue.js';
import { SharedIndexStore } from '../disk-cache/index-store.js';
import { isCostlyLane, QUEUE_ERRORS, type JobOutput, type Lane, type Submission } from '../submission.js';
import { transferable, type JobMessage } from './messages.js';
import { WorkerSet, WorkerThread, type WorkerOwner } from './worker-set.js';

/** A further worker starts when a job has waited this long for those that are running. */
const GROWTH_MS = 1000;
/** Workers beyond the first `ALWAYS_KEPT` stop after this long without work. */
const IDLE_MS = 60_000;
const ALWAYS_KEPT = 2;
/** A worker that has not noticed its deadline by then is stuck in code that has no checkpoint. */
const GRACE_MS = 2000;
/** If no worker is running yet, a job may wait this much longer, so that a short `web.deadline` allows for the start. */
const START_MS = 10_000;
const MAX_ID = 2 ** 31 - 1;

interface PooledJob {
  readonly id: number;
  readonly submission: Submission<JobOutput>;
  readonly submittedAt: number;
  requestBody?: AsyncIterator<Uint8Array>;
  /** Once it has started, a job stays on its thread. */
  thread?: WorkerThread;
  isStreaming?: boolean;
  cancelTimeout?: () => void;
  /** Settles the task that is being awaited. */
  pending?: { resolve(message: JobMessage): void; reject(error: unknown): void };
}

const groupOf = (lane: Lane, isArchive?: boolean): string => (isArchive ? `${lane} archives` : lane);

const isCostly = ({ submission }: PooledJob): boolean => isCostlyLane(submission.lane);

/**
 * Runs jobs on worker threads, one task at a time: the start of a job, or the next chunk of its stream. So a slow reader
 * occupies no thread. Each worker has its own caches and compiled code, so work stays on as few as will do.
 */
export class WorkerPool {
  readonly workers: WorkerSet;
  private readonly size: number;
  private readonly clock: Clock;
  private readonly queue: Queue<PooledJob>;
  private readonly jobs = new Map<number, PooledJob>();
  private lastId = 0;
  private grewAt = -Infinity;
  private isGrowthScheduled = false;

  constructor(
    private readonly owner: WorkerOwner,
    indexes: SharedIndexStore,
  ) {
    this.size = Math.min(owner.memory.workers, MOST_THREADS - 1);
    this.clock = owner.resources.clock;
    this.queue = new Queue(this.clock, QUEUE_ERRORS);
    this.workers = new WorkerSet(owner, indexes, {
      onMessage: (thread, message) => this.receive(thread, message),
      onReady: (thread) => thread.busyWith ?? this.stopWhenIdle(thread),
      onChange: () => this.assign(),
      onExit: (thread) => this.jobsOn(thread).forEach((job) => this.end(job, internalError())),
    });
  }

  private get deadlineMs(): number {
    return this.owner.site.config.get('web.deadline') * 1000;
  }

  waiting(lane?: Lane): number {
    return lane ? this.waitingPages(lane) + this.queue.size(groupOf(lane, true)) : this.queue.size();
  }

  waitingPages(lane: Lane): number {
    return this.queue.size(groupOf(lane));
  }

  /** How long the oldest job of a lane has been waiting to start, in milliseconds. */
  longestWait(lane: Lane): number {
    const oldest =
      this.waiting(lane) > 0 && this.queue.items().find((job) => !job.thread && job.submission.lane === lane);
    return oldest ? this.clock.now() - oldest.submittedAt : 0;
  }

  private jobsOn(thread: WorkerThread): PooledJob[] {
    return [...this.jobs.values()].filter((job) => job.thread === thread);
  }

  private isBusyWithCostly({ busyWith }: WorkerThread): boolean {
    const job = busyWith === undefined ? undefined : this.jobs.get(busyWith);
    return job !== undefined && isCostly(job);
  }

  /** Costly jobs may occupy all workers but one. */
  private hasRoomForCostly(): boolean {
    return this.workers.threads.filter((thread) => this.isBusyWithCostly(thread)).length < Math.max(1, this.size - 1);
  }

  /** The first worker that is streaming to `hg` takes no costly job, which would delay each chunk of the clone. */
  private reservedThread(): WorkerThread | undefined {
    const streams = ({ submission, isStreaming }: PooledJob): boolean => !!isStreaming && submission.lane === 'wire';
    return this.size > 1 ? this.workers.threads.find((thread) => this.jobsOn(thread).some(streams)) : undefined;
  }

  /** Gives each free worker a task, oldest worker first. */
  private assign(): void {
    for (const thread of this.workers.threads) {
      if (!thread.isReady || thread.busyWith !== undefined || this.queue.size() === 0) continue;
      const hasRoom = this.hasRoomForCostly();
      const startsCostly = hasRoom && thread !== this.reservedThread();
      const job = this.queue.take((job) =>
        job.thread ? job.thread === thread && (hasRoom || !isCostly(job)) : startsCostly || !isCostly(job),
      );
      if (job) this.startTask(thread, job);
    }
    this.grow();
  }

  /** Starts a worker at once if none is running, or if all are taken by costly jobs. Otherwise a job must have waited. */
  private grow(): void {
    const { threads, isStarting } = this.workers;
    if (isStarting || threads.length >= this.size) return;
    const hasRoom = this.hasRoomForCostly();
    const waiting = this.queue.items().filter((job) => !job.thread && (hasRoom || !isCostly(job)));
    if (waiting.length === 0) return;
    const isBlocked = threads.every((thread) => this.isBusyWithCostly(thread)) && !waiting.every(isCostly);
    const since = Math.max(this.grewAt, Math.min(...waiting.map((job) => job.submittedAt)));
    if (threads.length === 0 || isBlocked || this.clock.now() - since >= GROWTH_MS) {
      this.grewAt = this.clock.now();
      this.workers.start();
    } else if (!this.isGrowthScheduled) {
      this.isGrowthScheduled = true;
      this.clock.after(since + GROWTH_MS - this.clock.now(), () => {
        this.isGrowthScheduled = false;
        this.grow();
      });
    }
  }

  private startTask(thread: WorkerThread, job: PooledJob): void {
    const { id, submission } = job;
    const hasBody = submission.body !== undefined;
    thread.post(job.thread ? { type: 'pull', id } : { type: 'start', id, description: submission.describe(), hasBody });
    submission.stopwatch?.switchTo('work');
    job.thread = thread;
    thread.busyWith = id;
    thread.cancelTimer?.();
    thread.cancelTimer = this.clock.after(this.deadlineMs + GRACE_MS, () => this.workers.kill(thread));
    job.cancelTimeout = this.clock.after(this.deadlineMs, () => {
      // An upload may wait long for its client, and a stream for an extension. Those waits have their own timeouts.
      const mayWait = thread.busyWith !== id && (job.isStreaming || submission.lane === 'wire');
      if (!mayWait) this.end(job, tookTooLong());
    });
  }

  private stopWhenIdle(thread: WorkerThread): void {
    thread.cancelTimer?.();
    if (this.workers.threads.indexOf(thread) < ALWAYS_KEPT) return;
    thread.cancelTimer = this.clock.after(IDLE_MS, () => {
      if (this.jobsOn(thread).length > 0 || !this.workers.stopIfIdle(thread)) this.stopWhenIdle(thread);
    });
  }

  private receive(thread: WorkerThread, message: JobMessage): void {
    const job = this.jobs.get(message.id);
    if (message.type === 'want-body') return job && void this.sendRequestBody(thread, job);
    if (thread.busyWith === message.id) {
      thread.busyWith = undefined;
      this.stopWhenIdle(thread);
    }
    if (job && message.type === 'failed') this.end(job, internalError());
    else if (job && message.type !== 'idle') {
      job.cancelTimeout?.();
      job.submission.stopwatch?.switchTo();
      job.pending?.resolve(message);
      if (message.type === 'output') job.isStreaming = message.isStream;
      if (!job.isStreaming) this.end(job);
    }
    this.assign();
  }

  private async sendRequestBody(thread: WorkerThread, job: PooledJob): Promise<void> {
    const { id } = job;
    try {
      const next = await (job.requestBody ??= job.submission.body?.[Symbol.asyncIterator]())?.next();
      const chunk = next?.done === false ? transferable(next.value) : undefined;
      thread.post({ type: 'body', id, chunk }, chunk);
    } catch (error) {
      const { code, message } = error instanceof HgwebError ? error : internalError();
      thread.post({ type: 'body', id, failure: { code, message } });
    }
  }

  /** Queues the job's next task, and resolves with the worker's reply. */
  private nextTask(job: PooledJob, options?: WaitOptions): Promise<JobMessage> {
    if (!this.jobs.has(job.id)) return Promise.reject(internalError());
    return new Promise((resolve, reject) => {
      job.pending = { resolve, reject };
      const { lane, isArchive, client, stopwatch } = job.submission;
      stopwatch?.switchTo('queued');
      this.queue
        .wait(job, { ...options, group: groupOf(lane, isArchive), client })
        .catch((error: unknown) => this.end(job, error));
      this.assign();
    });
  }

  /** Forgets a job. With an error, its worker is told to stop it too. */
  private end(job: PooledJob, error?: unknown): void {
    const { id, thread } = job;
    if (!this.jobs.delete(id)) return;
    job.cancelTimeout?.();
    job.submission.stopwatch?.switchTo();
    job.requestBody?.return?.().catch(() => undefined);
    if (error === undefined) return;
    this.queue.reject(job, error);
    job.pending?.reject(error);
    if (thread?.busyWith === id) Atomics.store(thread.cancelled, 0, id);
    thread?.post({ type: 'cancel', id });
  }

  private streamOf(job: PooledJob, dependencies: Dependency[] | undefined): AsyncIterableIterator<Uint8Array> {
    const done = { done: true, value: undefined } as const;
    const stream: AsyncIterableIterator<Uint8Array> = {
      [Symbol.asyncIterator]: () => stream,
      next: async () => {
        const { chunk, dependencies: further } = (await this.nextTask(job)) as JobMessage & { type: 'chunk' };
        for (const dependency of further) dependencies?.push(dependency);
        if (!chunk) this.end(job);
        this.owner.resources.memory.garbage.note(chunk?.length ?? 0);
        return chunk ? { done: false, value: chunk } : done;
      },
      return: () => {
        this.end(job, internalError());
        return Promise.resolve(done);
      },
    };
    return stream;
  }

  /** The signal cancels the job until it has its output. To cancel a stream after that, discard it. */
  async run<Output extends JobOutput>(submission: Submission<Output>): Promise<Output> {
    const { signal, isRequired, isArchive, lane } = submission;
    signal?.throwIfAborted();
    this.lastId = (this.lastId % MAX_ID) + 1;
    const job: PooledJob = { id: this.lastId, submission, submittedAt: this.clock.now() };
    this.jobs.set(job.id, job);
    const cancel = (): void => this.end(job, signal?.reason);
    signal?.addEventListener('abort', cancel);
    // Archives get only the room that pages leave, so they cannot keep a page out.
    const room = this.owner.site.config.get('web.queue-size') - (isArchive ? this.waitingPages(lane) : 0);
    const limit = isRequired ? Infinity : room;
    const timeoutMs = this.deadlineMs + (this.workers.threads.some(({ isReady }) => isReady) ? 0 : START_MS);
    const reply = this.nextTask(job, { limit, timeoutMs });
    const { output } = (await reply.finally(() => signal?.removeEventListener('abort', cancel))) as JobMessage & {
      type: 'output';
    };
    this.owner.resources.memory.garbage.note((output.body as Uint8Array | undefined)?.length ?? 0);
    const body = job.isStreaming ? this.streamOf(job, output.dependencies as Dependency[] | undefined) : output.body;
    return { ...(output as Output), body };
  }
}
