/** A request that arrives meanwhile waits no longer than about this. */
const SLICE_MS = 4;
/** What few ask for is not worth an index: it is begun after one miss for so many revs, within bounds. */
const REVS_PER_MISS = 32;
const MOST_MISSES = 400;

/** An index that is built a few milliseconds at a time, between requests, once it has been missed often enough. */
export class BackgroundBuild {
  private misses = 0;
  private running = false;
  private failedOn: unknown;

  /** `steps` brings the index up to date with a revlog, and yields often. If it throws, that state is not tried again. */
  missed(
    { version: source, index }: { version: number; index: { length: number } },
    steps: () => Iterator<void>,
  ): void {
    const isWanted = ++this.misses >= Math.min(MOST_MISSES, index.length / REVS_PER_MISS);
    if (!isWanted || this.running || this.failedOn === source) return;
    this.running = true;
    const work = steps();
    const slice = (): void => {
      try {
        const end = performance.now() + SLICE_MS;
        while (this.running && performance.now() < end) this.running = !work.next().done;
      } catch {
        // A request that needs the same data will meet the fault, and report it.
        [this.running, this.failedOn] = [false, source];
      }
      if (this.running) setTimeout(slice).unref();
    };
    setTimeout(slice).unref();
  }
}
