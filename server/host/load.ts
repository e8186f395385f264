import type { Route } from '../app/exchange.js';

/** So many polls and pushes count as work. */
const MANY_LIGHT = 1000;
/** Fewer pages are a visit or two, which cost less than compiling for them would. */
const MANY_PAGES = 100;

const ROWS_PER_PAGE = 10;

export type Load = 'work' | 'pages';

/** Tells, once for each, of the kinds of load that a server has met. */
export class LoadWatch {
  listener: ((load: Load) => void) | undefined;
  private light = 0;
  private pages = 0;
  private readonly met = new Set<Load>();

  /** The index of so many `repositories` is as much work as many pages. */
  note({ lane, gives, handedOver, kind, command }: Route, repositories = 0): void {
    if (kind === 'site' && command === 'index') this.pages += repositories / ROWS_PER_PAGE;
    if ((gives === 'facts' || handedOver) && ++this.light < MANY_LIGHT) return;
    if (lane !== 'wire' && ++this.pages < MANY_PAGES) return;
    this.meet(lane === 'wire' ? 'work' : 'pages');
  }

  meet(load: Load): void {
    if (this.met.size < this.met.add(load).size) this.listener?.(load);
  }
}
