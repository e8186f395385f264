import type { FullLog } from '../base/log.js';
import type { Clock } from '../base/system/clock.js';
import { Resources } from '../base/work/resources.js';
import { limitsOf, type MemoryPlan } from '../config/memory.js';
import { Processes } from '../mercurial/processes.js';
import { Site } from '../site/site.js';
import { DiskCache } from './disk-cache/disk-cache.js';
import { CacheFolder } from './disk-cache/folder.js';
import { SharedIndexStore } from './disk-cache/index-store.js';
import { RangeCache } from './disk-cache/range-cache.js';
import { PendingWork } from './pending-work.js';
import { ResponseCache } from './response-cache.js';
import { Scheduler } from './scheduler.js';
import type { Lane } from './submission.js';
import { WorkerPool } from './workers/pool.js';

/** What a server with sockets has, and `createApplication` and CGI do not. A reload replaces them. */
export interface SharedCaches {
  readonly responses: ResponseCache;
  /** Undefined if the disk cache is switched off. */
  readonly downloads?: DiskCache;
  readonly ranges?: RangeCache;
}

/**
 * All the state of one server: its site, caches, memory budget, worker threads, Mercurial processes, index store and
 * clock. Two servers in one program share none of it.
 */
export class Runtime {
  readonly scheduler: Scheduler;
  readonly processes: Processes;
  caches: SharedCaches | undefined;
  /** How many responses are being streamed in each lane. */
  readonly streams = new Map<Lane, number>();
  readonly pending = new PendingWork();
  private readonly indexes: SharedIndexStore | undefined;

  private constructor(
    public site: Site,
    public memory: MemoryPlan,
    readonly resources: Resources,
    readonly log: FullLog,
    isServer: boolean,
  ) {
    this.processes = site.processes;
    this.indexes = isServer ? new SharedIndexStore(new CacheFolder(site.config, log)) : undefined;
    const pool = this.indexes && memory.workers > 0 ? new WorkerPool(this, this.indexes) : undefined;
    this.scheduler = new Scheduler(resources, () => this.site.config, pool);
    if (this.indexes) resources.indexes = this.indexes;
    resources.mustStayResponsive = pool !== undefined;
  }

  /** A runtime that runs every job on the calling thread, and caches no responses. */
  static local(site: Site, memory: MemoryPlan, resources: Resources, log: FullLog): Runtime {
    return new Runtime(site, memory, resources, log, false);
  }

  static async server(site: Site, memory: MemoryPlan, log: FullLog, clock: Clock): Promise<Runtime> {
    const runtime = new Runtime(site, memory, new Resources(clock), log, true);
    await runtime.configure(site, memory);
    return runtime;
  }

  /** Switches a server to a new configuration at once. Resolves when the workers have loaded it too. */
  async configure(site: Site, memory: MemoryPlan): Promise<void> {
    const { resources, scheduler, indexes } = this;
    const { clock } = resources;
    if (site !== this.site) this.site.mercurial.retire();
    [this.site, this.memory] = [site, memory];

    const folder = new CacheFolder(site.config, this.log);
    const responses = new ResponseCache(site.config, memory.responses, clock);
    const downloads = folder.limit > 0 ? new DiskCache(folder, site.config, clock) : undefined;
    const ranges = downloads && new RangeCache(downloads, clock, () => scheduler.waiting() === 0);
    this.caches?.ranges?.close();
    this.caches = { responses, downloads, ranges };
    indexes?.configure(folder, memory.indexes);

    resources.memory.limits = limitsOf(memory);
    resources.memory.otherCaches = () => responses.bytes + (indexes?.bytes ?? 0);
    resources.memory.garbage.runsFullCollections = memory.isLean;
    if (scheduler.pool) await scheduler.pool.workers.reload();
    else resources.cache.resize(memory.cache);
  }

  /** Waits up to `timeoutMs` for the pushes in progress and the work that follows them, and stops the workers. */
  async close(timeoutMs: number): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    this.caches?.ranges?.close();
    this.site.mercurial.retire();
    await this.processes.stop(timeoutMs);
    await this.pending.stop(deadline - performance.now());
    await this.scheduler.pool?.workers.close();
    await this.indexes?.flush();
  }
}
