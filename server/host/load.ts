import type { Route } from '../app/exchange.js';

/** So many polls and pushes count as work. */
const MANY = 1000;

export type Load = 'work' | 'pages';

/** Tells, once for each, of the kinds of load that a server has met. */
export class LoadWatch {
  listener: ((load: Load) => void) | undefined;
  private light = 0;
  private readonly met = new Set<Load>();

  note({ lane, gives, handedOver }: Route): void {
    if ((gives === 'facts' || handedOver) && ++this.light < MANY) return;
    const load = lane === 'wire' ? 'work' : 'pages';
    if (this.met.size < this.met.add(load).size) this.listener?.(load);
  }
}
