/** Any request may take this long. Now and then one may take longer, from an allowance that time refills. */
const SLICE_MS = 50;
const MOST_MS = 50;
const REFILL = 0.2;
/** Code is slow at first, and would be no quicker on a worker. So many requests that are late get another slice. */
const SECOND_CHANCES = 5;

/** How long a request may hold the main thread. */
export class Allowance {
  private left = MOST_MS;
  private lastEnded = 0;
  private chances = SECOND_CHANCES;

  /** When a request that begins now must have ended. */
  deadline(now: number): number {
    this.left = Math.min(MOST_MS, this.left + (now - this.lastEnded) * REFILL);
    return now + SLICE_MS + this.left;
  }

  spend(began: number, ended: number): void {
    const beyondSlice = Math.max(0, ended - began - SLICE_MS);
    this.left = Math.max(0, this.left - beyondSlice);
    this.lastEnded = ended;
  }

  /** Whether a request that was late may begin again here. */
  grantsAnother(): boolean {
    if (this.chances === 0) return false;
    this.chances--;
    this.left = MOST_MS;
    return true;
  }
}
