/** Any request may take this long. Now and then one may take longer, from an allowance that time refills. */
const SLICE_MS = 50;
const MOST_MS = 50;
const REFILL = 0.2;
/** Code is slow at first, and would be no quicker on a worker. */
const FIRST_MS = 500;

/** How long a request may hold the main thread. */
export class Allowance {
  private left = FIRST_MS;
  private lastEnded = 0;

  /** When a request that begins now must have ended. */
  deadline(now: number): number {
    const refilled = Math.min(MOST_MS, this.left + (now - this.lastEnded) * REFILL);
    this.left = Math.max(this.left, refilled);
    return now + SLICE_MS + this.left;
  }

  spend(began: number, ended: number): void {
    const beyondSlice = Math.max(0, ended - began - SLICE_MS);
    this.left = Math.max(0, this.left - beyondSlice);
    this.lastEnded = ended;
  }
}
