export type TimedActivity = 'queued' | 'work';

/** Divides a request's time between waiting in queues and being worked on. The two never overlap. */
export class Stopwatch {
  /** In milliseconds. */
  readonly totals: Record<TimedActivity, number> = { queued: 0, work: 0 };
  private activity: TimedActivity | undefined;
  private since = 0;

  /** Ends the current activity, and starts another if one is given. */
  switchTo(activity?: TimedActivity): void {
    const now = performance.now();
    if (this.activity) this.totals[this.activity] += now - this.since;
    this.activity = activity;
    this.since = now;
  }
}
