import type { Route } from '../../app/exchange.js';

const ROUND = 1000;
const BUSY_SHARE = 1 / 5;

/** Tells whether the workers have many of the requests, or any download, and so need caches as the main thread does. */
export class Tally {
  private all = 0;
  private theirs = 0;
  private wereBusy = false;

  /** Counts a request. Its route is given if it goes to a worker. */
  areWorkersBusy(route: Route | undefined): boolean {
    if (route) this.theirs += (route.download ?? route.range ?? route.lane === 'wire') ? ROUND : 1;
    const areBusy = this.theirs > ROUND * BUSY_SHARE;
    if (++this.all === ROUND) [this.wereBusy, this.all, this.theirs] = [areBusy, 0, 0];
    return areBusy || this.wereBusy;
  }
}
