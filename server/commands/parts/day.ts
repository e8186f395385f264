import { formatDay, type HgDate } from '../../base/text/dates.js';
import type { Web } from '../../registrar/web.js';

const DAY_FORM = /^\d{4}(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01]))?)?$/;
/** How many entries on either side have a say in whether a place is too new. */
const REACH = 15;

/** The day, month or year that a log should jump to, if any. */
export function dayAskedFor(web: Web): string | undefined {
  const day = web.params.get('date')?.trim();
  if (day && !DAY_FORM.test(day)) throw web.error('bad-request', 'date must be like 2020-12-31, 2020-12 or 2020');
  return day || undefined;
}

/**
 * The place in a log, which has its newest entry first, from which on entries are no later than a day; its length if
 * all are later. Dates only tend to fall, so each step of the search asks the neighbours too.
 */
export function placeOfDay<T>(log: readonly T[], dateOf: (entry: T) => HgDate, day: string): number {
  const isLater = (place: number): boolean => formatDay(dateOf(log[place])).slice(0, day.length) > day;
  /** For each place around one, how many more of the entries down to there are later than are not. */
  const leads = (middle: number, reach: number): { place: number; lead: number }[] => {
    const found = [{ place: Math.max(0, middle - reach), lead: 0 }];
    for (let { place, lead } = found[0]; place <= middle + reach && place < log.length; place++)
      found.push({ place: place + 1, lead: (lead += isLater(place) ? 1 : -1) });
    return found;
  };
  let [low, high] = [0, log.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((leads(middle, REACH).at(-1)?.lead ?? 0) > 0) low = middle + 1;
    else high = middle;
  }
  let { place } = leads(low, 2 * REACH).reduce((best, next) => (next.lead > best.lead ? next : best));
  while (place < log.length && isLater(place)) place++;
  return place;
}
