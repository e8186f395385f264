import { Worker } from 'node:worker_threads';
import { explain } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import { Ledger } from '../../base/memory/ledger.js';
import { packagePath } from '../../base/package.js';
import { stackOf } from '../../base/stack.js';
import { Resources } from '../../base/work/resources.js';
import type { MemoryPlan } from '../../config/memory.js';
import { Processes } from '../../mercurial/processes.js';
import { Site } from '../../site/site.js';
import { SharedIndexStore } from '../disk-cache/index-store.js';
import { newLastExtension, readLastExtension } from './last-extension.js';
import type { FromWorker, JobMessage, ToWorker, WorkerData } from './messages.js';
import { serveIndexStore } from './remote-index-store.js';

const RESTART_MS = 250;
/** Without limits, V8 lets a heap grow with the machine's memory before it collects. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: 1000 };
/** The main thread's share of `web.cache-size` while workers are running: usually, and if it computes no pages. */
const MAIN_SHARE = { usual: 3 / 4, lean: 1 / 8 };

/** One worker thread, as the main thread sees it. */
export class WorkerThread {
  /** How many configurations it has yet to load. */
  pendingLoads = 0;
  isKilled = false;
  /** The id of the job whose task it is running. */
  busyWith: number | undefined;
  /** How many Mercurial processes that it started are busy. */
  processes = 0;
  cancelTimer: (() => void) | undefined;
  readonly worker: Worker;
  readonly cancelled = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  readonly lastExtension = newLastExtension();

  /** `row` is its row in the memory ledger. */
  constructor(
    readonly row: number,
    { counters }: Ledger,
    cacheBytes: number,
  ) {
    const { cancelled, lastExtension } = this;
    const roomForCache = Math.floor((2 * cacheBytes) / 2 ** 20);
    this.worker = new Worker(packagePath('dist/server/app/worker.js'), {
      workerData: { cancelled, lastExtension, counters, thread: row } satisfies WorkerData,
      // A worker refuses some of the flags that an embedding program may run with, so only the profiler's are passed on.
      execArgv: process.execArgv.filter((flag) => /^--cpu-prof($|-\w+=)/.test(flag)),
      resourceLimits: { ...HEAP_LIMITS, maxOldGenerationSizeMb: HEAP_LIMITS.maxOldGenerationSizeMb + roomForCache },
    });
  }

  get isReady(): boolean {
    return this.pendingLoads === 0 && !this.isKilled;
  }

  post(message: ToWorker, bytes?: Uint8Array<ArrayBuffer>): void {
    this.worker.postMessage(message, bytes ? [bytes.buffer] : []);
  }
}

/** What the workers need of their server. */
export interface WorkerOwner {
  readonly site: Site;
  readonly memory: MemoryPlan;
  readonly resources: Resources;
  readonly processes: Processes;
  readonly log: FullLog;
}

export interface WorkerEvents {
  onMessage(thread: WorkerThread, message: JobMessage): void;
  onReady(thread: WorkerThread): void;
  onExit(thread: WorkerThread): void;
  /** A thread can take work, or another can be started. */
  onChange(): void;
}

/** Starts, configures and stops worker threads. pool.ts decides when, and gives them their jobs. */
export class WorkerSet {
  restarts = 0;
  /** Oldest first. */
  threads: WorkerThread[] = [];
  private readonly rows = new Set<number>();
  private isPaused = false;
  private isClosed = false;
  private readonly waiters: (() => void)[] = [];

  constructor(
    private readonly owner: WorkerOwner,
    private readonly indexes: SharedIndexStore,
    private readonly events: WorkerEvents,
  ) {}

  get isStarting(): boolean {
    return this.threads.some(({ isReady }) => !isReady);
  }

  /** Gives the owner's new configuration to the running threads, and resolves when they have loaded it. */
  async reload(): Promise<void> {
    for (const thread of this.threads) this.load(thread);
    this.divideCache();
    while (this.isStarting) await new Promise<void>((resolve) => this.waiters.push(resolve));
  }

  private load(thread: WorkerThread): void {
    thread.pendingLoads++;
    thread.post({ type: 'load', spec: this.owner.site.spec, memory: this.owner.memory });
  }

  private divideCache(): void {
    const { memory, resources } = this.owner;
    const own = memory.cache * (this.threads.length === 0 ? 1 : MAIN_SHARE[memory.isLean ? 'lean' : 'usual']);
    resources.cache.resize(own);
    for (const thread of this.threads)
      thread.post({ type: 'cache-size', bytes: (memory.cache - own) / this.threads.length });
  }

  private changed(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
    this.events.onChange();
  }

  private receive(thread: WorkerThread, message: FromWorker): void {
    if (message.type === 'log') this.owner.log(...message.entry);
    else if (message.type === 'index')
      void serveIndexStore(this.indexes, message, thread, (reply) => thread.post(reply));
    else if (message.type === 'process') {
      thread.processes += message.isBusy ? 1 : -1;
      this.owner.processes.setBusy(message.pid, message.isBusy);
    } else if (message.type === 'ready') {
      thread.pendingLoads--;
      this.events.onReady(thread);
      this.changed();
    } else this.events.onMessage(thread, message);
  }

  start(): void {
    if (this.isClosed || this.isPaused) return;
    const { log, memory, resources } = this.owner;
    let row = 1;
    while (this.rows.has(row)) row++;
    const thread = new WorkerThread(row, resources.memory.ledger, memory.cache);
    thread.worker.on('message', (message: FromWorker) => this.receive(thread, message));
    thread.worker.on('error', (error) => log('error', `a worker failed: ${explain(error)}`, { stack: stackOf(error) }));
    thread.worker.on('exit', () => this.exited(thread));
    this.rows.add(row);
    this.threads.push(thread);
    this.load(thread);
    this.divideCache();
  }

  private exited(thread: WorkerThread): void {
    const { log, resources } = this.owner;
    const wasExpected = this.isClosed || !this.threads.includes(thread);
    this.indexes.releaseAll(thread);
    resources.memory.ledger.clear(thread.row);
    this.rows.delete(thread.row);
    this.remove(thread);
    if (!wasExpected) {
      this.restarts++;
      log('warn', 'a worker ended, and is being replaced');
      this.isPaused = true;
      resources.clock.after(RESTART_MS, () => {
        this.isPaused = false;
        this.changed();
      });
    }
    this.events.onExit(thread);
    this.changed();
  }

  private remove(thread: WorkerThread): void {
    thread.cancelTimer?.();
    this.threads = this.threads.filter((other) => other !== thread);
    this.divideCache();
  }

  /** Terminates a thread that ignores its deadline. It counts as a crash. */
  kill(thread: WorkerThread): void {
    const extension = readLastExtension(thread.lastExtension);
    if (extension)
      this.owner.log('error', `extension ${extension} kept a worker busy beyond web.deadline`, { extension });
    thread.isKilled = true;
    void thread.worker.terminate();
  }

  /** Stops a thread that has no job, unless it is still working in the background. Returns whether it did. */
  stopIfIdle(thread: WorkerThread): boolean {
    if (!thread.isReady || thread.processes > 0 || this.indexes.isBuilder(thread)) return false;
    this.remove(thread);
    void thread.worker.terminate();
    return true;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.threads.map(({ worker }) => worker.terminate()));
  }
}
