import { getHeapStatistics } from 'node:v8';
import type { MemoryLimits } from '../base/memory/account.js';
import { workersOf, type Config } from './config.js';
import { SETTINGS } from './settings.js';
import { configError } from './syntax.js';

const MIB = 1 << 20;
/**
 * What a thread takes beyond its measured size at the start: code that is compiled later, its young generation, and
 * small allocations. A thread that computes pages needs much more of these than one that only passes requests on.
 */
const GROWTH = { computing: 72 * MIB, passing: 16 * MIB, worker: 40 * MIB };
/** Below this budget the main thread computes no pages, so that only one thread grows. */
const ROOMY = 384 * MIB;
const LEAST = 224 * MIB;
/** If the threads leave less of the budget than this, as too many workers may, the server warns, but can still work. */
const LEAST_SHARED = 1 / 4;
/** The rest of a container is for Mercurial's processes, and for the system's cache of the repositories' files. */
const SHARE_OF_CONTAINER = 3 / 4;
/** Of what the main thread leaves. */
const WORKERS_SHARE = 1 / 2;
/** Of what all threads leave. The rest is for the work under way, and for garbage. */
const SHARES = { cache: 0.3, responses: 0.06, indexes: 0.2, held: 0.14 };
const USUAL_INDEXES = 512 * MIB;

/** What the threads take with the site loaded and no cache filled. It depends on Node's version and the extensions. */
export interface ThreadSizes {
  readonly main: number;
  readonly worker: number;
}

/** Call this once, when the site has loaded. A worker loads the same code, so it is given the main thread's heap. */
export function measureThreads(): ThreadSizes {
  return { main: process.memoryUsage.rss(), worker: getHeapStatistics().used_heap_size };
}

/** How the server's memory is divided, in bytes. Plain data, so that every thread gets the same. */
export interface MemoryPlan {
  /** Infinite if there is no budget. */
  readonly total: number;
  readonly workers: number;
  /** Whether the main thread leaves every page to the workers. */
  readonly isLean: boolean;
  /** What the threads take before any cache. */
  readonly threads: number;
  readonly cache: number;
  readonly responses: number;
  readonly indexes: number;
  readonly held: number;
}

const inMib = (bytes: number): string => `${Math.round(bytes / MIB)} MiB`;

type Older = 'web.cache-size' | 'web.response-cache-size' | 'web.max-held-size';

/** In bytes. `container` is the limit that the budget follows if none is set. */
export function budgetOf(config: Config, container: number): number {
  const item = config.itemFor('web.memory', SETTINGS['web.memory']);
  if (!item?.value) return Math.max(LEAST, Math.floor(container * SHARE_OF_CONTAINER));
  const given = config.get('web.memory') || Infinity;
  if (given < LEAST) throw configError(item.source, `web.memory must be ${inMib(LEAST)} or more, or 0 for no budget`);
  return given;
}

/** A setting that names one part beats its share. At a reload, `running` is the number of workers, which stays. */
export function memoryPlanOf(config: Config, sizes: ThreadSizes, container = Infinity, running?: number): MemoryPlan {
  const total = budgetOf(config, container);
  const worker = sizes.worker + GROWTH.worker;
  const affordable = Math.max(1, Math.floor(((total - sizes.main - GROWTH.computing) * WORKERS_SHARE) / worker));
  const wanted = config.get('web.workers') < 0 ? Math.min(workersOf(config), affordable) : workersOf(config);
  const workers = running ?? wanted;
  const isLean = total < ROOMY && workers > 0;
  const threads = sizes.main + GROWTH[isLean ? 'passing' : 'computing'] + workers * worker;
  // A large container is no request for large caches, but a large budget is.
  const mayGrow = config.get('web.memory') > 0;
  const share = (part: keyof typeof SHARES, usual: number): number => {
    const bytes = Math.max(MIB, Math.floor((total - threads) * SHARES[part]));
    return mayGrow ? bytes : Math.min(usual, bytes);
  };
  const sized = (part: keyof typeof SHARES, name: Older): number =>
    config.itemFor(name, SETTINGS[name]) ? config.get(name) : share(part, config.get(name));
  return {
    total,
    workers,
    isLean,
    threads,
    cache: sized('cache', 'web.cache-size'),
    responses: sized('responses', 'web.response-cache-size'),
    indexes: share('indexes', USUAL_INDEXES),
    held: sized('held', 'web.max-held-size'),
  };
}

export function limitsOf({ total, threads, held }: MemoryPlan): MemoryLimits {
  return { shared: Math.max(total * LEAST_SHARED, total - threads), held };
}

/** What is left for the work under way. Settings that name a part can make it negative. */
export function roomForWork({ total, threads, cache, responses, indexes, held }: MemoryPlan): number {
  return total - threads - cache - responses - indexes - held;
}

export function describeMemory(plan: MemoryPlan, config: Config): string[] {
  const { total, workers } = plan;
  if (total === Infinity) return [];
  const origin = config.get('web.memory') > 0 ? 'from web.memory' : "from the container's limit";
  const parts: [number, string][] = [
    [plan.threads, `Node, the main thread and up to ${workers} ${workers === 1 ? 'worker' : 'workers'} (web.workers)`],
    [plan.cache, 'data read from repositories (web.cache-size)'],
    [plan.responses, 'finished responses (web.response-cache-size)'],
    [plan.indexes, 'indexes of histories'],
    [plan.held, 'large answers that are being read (web.max-held-size)'],
    [Math.max(0, roomForWork(plan)), 'work under way'],
  ];
  return [`memory: ${inMib(total)}, ${origin}`, ...parts.map(([bytes, use]) => `${inMib(bytes).padStart(10)}  ${use}`)];
}

export function memoryWarning(plan: MemoryPlan): string | undefined {
  const excess = -roomForWork(plan);
  if (excess <= 0) return undefined;
  return `the parts of the memory add up to ${inMib(excess)} more than its budget of ${inMib(plan.total)}; raise web.memory, or unset the settings that size them`;
}
