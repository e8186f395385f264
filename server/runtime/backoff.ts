const MOST_SKIPPED = 64;

/** Which kinds of job have lately been too long for the main thread. Each failure doubles how many then skip it. */
export class Backoff {
  /** For each kind, how many jobs are still to be skipped, and how many will be after another failure. */
  private readonly pauses = new Map<string, { left: number; next: number }>();

  /** Counts a job, and says whether it goes straight to a worker. */
  skips(kind: string): boolean {
    const pause = this.pauses.get(kind);
    if (!pause || pause.left === 0) return false;
    pause.left--;
    return true;
  }

  succeeded(kind: string): void {
    this.pauses.delete(kind);
  }

  failed(kind: string): void {
    const length = this.pauses.get(kind)?.next ?? 0;
    this.pauses.set(kind, { left: length, next: Math.min(MOST_SKIPPED, 2 * length + 1) });
  }
}
