/** A request that arrives meanwhile waits no longer than about this. */
const SLICE_MS = 4;
/** What few ask for is not worth an index. */
const USES_BEFORE_BUILDING = 16;

/** An index that is built a few milliseconds at a time, between requests, once it has been missed often enough. */
export class BackgroundBuild {
  private misses = 0;
  private running = false;
  private failedOn: unknown;

  /** `steps` brings the index up to date with `source`, and yields often. If it throws, that source is not tried again. */
  missed(source: unknown, steps: () => Iterator<void>): void {
    if (++this.misses < USES_BEFORE_BUILDING || this.running || this.failedOn === source) return;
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
