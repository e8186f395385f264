import type { Route } from '../../app/exchange.js';

const ROUND = 1000;
const BUSY_SHARE = 1 / 5;

function readsMuch({ download, range, lane, command }: Route): boolean {
  return Boolean(download ?? range) || lane === 'wire' || command === 'grep';
}

/** Tells whether the workers have many of the requests, or any that reads much, and so need caches as the main thread does. */
export class Tally {
  private all = 0;
  private theirs = 0;
  private wereBusy = false;

  /** Counts a request. Its route is given if it goes to a worker. */
  areWorkersBusy(route: Route | undefined): boolean {
    if (route) this.theirs += readsMuch(route) ? ROUND : 1;
    const areBusy = this.theirs > ROUND * BUSY_SHARE;
    if (++this.all === ROUND) [this.wereBusy, this.all, this.theirs] = [areBusy, 0, 0];
    return areBusy || this.wereBusy;
  }
}
