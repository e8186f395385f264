import { Slice, workWithin } from './interrupt.js';

/** A request that arrives meanwhile waits no longer than about this. */
const SLICE_MS = 4;
/** What few ask for is not worth an index: it is begun after one miss for so many revs, within bounds. */
const REVS_PER_MISS = 32;
const MOST_MISSES = 400;

/** No one step may take longer than a request could, nor go through more than this. */
const LONGEST_STEP = { ms: 100, work: 8 << 20 };

let isBounded = false;

/** For the main thread, if it has workers: there, a build is given up at a step that is too long. */
export function keepBackgroundShort(): void {
  isBounded = true;
}

/** One state of a revlog. */
interface Indexed {
  readonly version: number;
  readonly index: { readonly length: number };
}

/** An index that is built a few milliseconds at a time, between requests, once it has been missed often enough. */
export class BackgroundBuild {
  private misses = 0;
  private running = false;
  private failedOn: unknown;
  private isPageCounted = false;

  /** As `missed`, but once for a page, which may look up thousands of things. A few such pages are not worth an index. */
  missedByPage(revlog: Indexed, steps: () => Iterator<void>): void {
    if (this.isPageCounted) return;
    this.isPageCounted = true;
    queueMicrotask(() => (this.isPageCounted = false));
    this.missed(revlog, steps);
  }

  /** `steps` brings the index up to date with a revlog, and yields often. If it throws, that state is not tried again. */
  missed({ version: source, index }: Indexed, steps: () => Iterator<void>): void {
    const isWanted = ++this.misses >= Math.min(MOST_MISSES, index.length / REVS_PER_MISS);
    if (!isWanted || this.running || this.failedOn === source) return;
    this.running = true;
    const work = steps();
    const turn = (): void => {
      const began = performance.now();
      // Even one that never ends keeps a request's interruption from being taken for ours.
      const slice = isBounded ? new Slice(began + LONGEST_STEP.ms, LONGEST_STEP.work) : new Slice(Infinity, Infinity);
      workWithin(slice);
      try {
        while (this.running && performance.now() < began + SLICE_MS) this.running = !work.next().done;
      } catch {
        // A request that needs the same data will meet the fault, and report it. Lateness may be the machine's.
        this.running = false;
        if (slice.outcome === 'late') this.misses = 0;
        else this.failedOn = source;
      } finally {
        workWithin(undefined);
      }
      if (this.running) setTimeout(turn).unref();
    };
    setTimeout(turn).unref();
  }
}
