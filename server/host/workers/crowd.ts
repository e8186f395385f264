/** When so many wait, or they wait this long on average, they are a crowd. */
const CROWD = 32;
const CROWDED_MS = 80;
const AVERAGED_OVER = 64;
const LASTS_MS = 2000;

/** Tells when one lane has more work than the main thread should take. */
export class CrowdWatch {
  private averageWait = 0;
  private crowdedUntil = 0;

  isCrowded(now: number): boolean {
    return now < this.crowdedUntil;
  }

  /** Notes how long a request waited for its turn, and how many still wait. */
  note(waited: number, waiting: number, now: number): void {
    if (this.isCrowded(now)) return;
    this.averageWait += (Math.min(waited, 2 * CROWDED_MS) - this.averageWait) / AVERAGED_OVER;
    if (this.averageWait < CROWDED_MS && waiting < CROWD) return;
    this.crowdedUntil = now + LASTS_MS;
    // While the crowd stays, it is noticed sooner the next time.
    this.averageWait = CROWDED_MS / 2;
  }
}
