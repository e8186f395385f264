import { Worker } from 'node:worker_threads';
import { explain } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import { accountForWorker } from '../../base/memory/held.js';
import type { SharedShelf } from '../../base/memory/shelf.js';
import { packagePath } from '../../base/package.js';
import { stackOf } from '../../base/stack.js';
import { resources } from '../../base/work/resources.js';
import type { MemoryPlan } from '../../config/memory.js';
import { noteChild } from '../../mercurial/children.js';
import type { Site } from '../../site/site.js';
import { newLastExtension, readLastExtension } from './last-extension.js';
import type { FromWorker, ToWorker, WorkerData } from './messages.js';
import { serveShelf } from './remote-shelf.js';

export interface Thread {
  readonly worker: Worker;
  readonly stop: Int32Array;
  readonly lastExtension: Uint8Array;
  /** Of its account of held bytes. Unlike its place, that never changes. */
  readonly number: number;
  ready: boolean;
  /** The job whose step it is running. */
  busyWith: number | undefined;
  /** When it was last given work. */
  since: number;
  /** How many programs that it started are still running. */
  children: number;
}

/** What a worker says of a job. */
export type Report = Extract<FromWorker, { id: number }>;

export interface CrewListener {
  heard(thread: Thread, report: Report): void;
  lost(thread: Thread): void;
  /** A thread can take work, or another can be started. */
  changed(): void;
}

const RESTART_MS = 250;
/** Left to itself, V8 lets a heap grow with the machine's memory before it collects. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: 1000 };
/** The main thread's part of `web.cache-size`: if it answers nearly all, if the workers are busy too, and if they answer all. */
const MAIN_SHARE = { most: 3 / 4, some: 1 / 2, none: 1 / 8 };

export function post(thread: Thread, message: ToWorker, bytes?: Uint8Array<ArrayBuffer>): void {
  thread.worker.postMessage(message, bytes ? [bytes.buffer] : []);
}

/** The worker threads that are running, by their place. Each costs memory and must warm up, so none starts unasked. */
export class Crew {
  restarts = 0;
  readonly threads = new Map<number, Thread>();
  /** When a thread last started or became ready. */
  grewAt = -Infinity;
  private pausedUntil = 0;
  private cacheShare = 1;
  private isBusy = false;
  private closed = false;
  private onReady: (() => void)[] = [];

  constructor(
    private site: Site,
    private memory: MemoryPlan,
    private readonly shelf: SharedShelf,
    private readonly log: FullLog,
    private readonly listener: CrewListener,
  ) {}

  get isShortOfMemory(): boolean {
    return this.cacheShare < 1;
  }

  get isStarting(): boolean {
    return [...this.threads.values()].some(({ ready }) => !ready);
  }

  /** Gives a site to the running threads, and to all that start later. */
  load(site: Site, memory: MemoryPlan): void {
    [this.site, this.memory, this.cacheShare] = [site, memory, 1];
    for (const thread of this.threads.values()) this.equip(thread);
    this.divideCache();
  }

  /** Resolves when no thread is still loading. */
  async settled(): Promise<void> {
    while (this.isStarting) await new Promise<void>((resolve) => this.onReady.push(resolve));
  }

  private equip(thread: Thread): void {
    thread.ready = false;
    post(thread, { type: 'load', spec: this.site.spec, memory: this.memory });
  }

  tell(type: 'collect' | 'close-idle'): void {
    for (const thread of this.threads.values()) post(thread, { type });
  }

  /** Says whether the workers have more to do than an occasional long page. */
  setBusy(isBusy: boolean): void {
    if (isBusy === this.isBusy) return;
    this.isBusy = isBusy;
    this.divideCache();
  }

  scale(share: number): void {
    this.cacheShare = share;
    this.divideCache();
  }

  private divideCache(): void {
    const all = this.memory.cache * this.cacheShare;
    const ifWorking = this.isBusy ? 'some' : 'most';
    const part = MAIN_SHARE[this.site.theme.isOurs && !this.memory.isLean ? ifWorking : 'none'];
    const own = this.threads.size === 0 ? all : all * part;
    resources().cache.resize(own);
    for (const thread of this.threads.values())
      post(thread, { type: 'budget', bytes: (all - own) / this.threads.size });
  }

  private changed(): void {
    for (const resolve of this.onReady.splice(0)) resolve();
    this.listener.changed();
  }

  private hear(thread: Thread, message: FromWorker): void {
    if (message.type === 'log') this.log(...message.entry);
    else if (message.type === 'shelf') void serveShelf(this.shelf, message, thread, (reply) => post(thread, reply));
    else if (message.type === 'child') {
      thread.children += message.alive ? 1 : -1;
      noteChild(message.pid, message.alive);
    } else if (message.type === 'ready') {
      thread.ready = true;
      this.grewAt = thread.since = performance.now();
      this.changed();
    } else this.listener.heard(thread, message);
  }

  start(place: number): void {
    if (this.closed || this.threads.has(place) || performance.now() < this.pausedUntil) return;
    let number = 0;
    while ([...this.threads.values()].some((thread) => thread.number === number)) number++;
    const stop = new Int32Array(new SharedArrayBuffer(4));
    const lastExtension = newLastExtension();
    const roomForCache = Math.floor(this.memory.cache / 2 ** 19);
    const worker = new Worker(packagePath('dist/server/host/workers/worker.js'), {
      workerData: { stop, lastExtension, account: accountForWorker(number) } satisfies WorkerData,
      // A worker refuses some of the flags that an embedding program may run with, so only the profiler's are passed on.
      execArgv: process.execArgv.filter((flag) => /^--cpu-prof($|-\w+=)/.test(flag)),
      resourceLimits: { ...HEAP_LIMITS, maxOldGenerationSizeMb: HEAP_LIMITS.maxOldGenerationSizeMb + roomForCache },
    });
    const thread: Thread = {
      worker,
      stop,
      lastExtension,
      number,
      ready: false,
      busyWith: undefined,
      since: 0,
      children: 0,
    };
    worker.on('message', (message: FromWorker) => this.hear(thread, message));
    worker.on('error', (error) => this.log('error', `a worker failed: ${explain(error)}`, { stack: stackOf(error) }));
    worker.on('exit', () => {
      this.shelf.releaseAll(thread);
      if (!this.remove(thread)) return;
      this.listener.lost(thread);
      if (!this.closed) {
        this.restarts++;
        this.log('warn', 'a worker ended, and is being replaced');
        this.pausedUntil = performance.now() + RESTART_MS;
      }
      this.changed();
    });
    this.threads.set(place, thread);
    this.grewAt = performance.now();
    this.equip(thread);
    this.divideCache();
  }

  /** Whether it was still one of the crew. */
  private remove(thread: Thread): boolean {
    const [place] = [...this.threads].find(([, other]) => other === thread) ?? [];
    if (place === undefined) return false;
    this.threads.delete(place);
    accountForWorker(thread.number);
    this.divideCache();
    return true;
  }

  /** Gives a thread a place that is empty. */
  move(from: number, to: number): void {
    this.threads.set(to, this.threads.get(from) as Thread);
    this.threads.delete(from);
  }

  isBuilding(thread: Thread): boolean {
    return this.shelf.isBuilder(thread);
  }

  /** Ends a thread that ignores its deadline. It is then replaced. */
  endStuck(thread: Thread): void {
    const extension = readLastExtension(thread.lastExtension);
    if (extension) this.log('error', `extension ${extension} kept a worker busy beyond web.deadline`, { extension });
    [thread.ready, thread.busyWith] = [false, undefined];
    void thread.worker.terminate();
  }

  /** Ends a thread that has nothing to do. */
  dismiss(thread: Thread): void {
    void thread.worker.terminate();
    this.remove(thread);
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(Array.from(this.threads.values(), ({ worker }) => worker.terminate()));
  }
}
