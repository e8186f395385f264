import { DAY, formatDate } from '../../base/text/dates.js';
import type { Repo } from '../../repo/core/model.js';

export interface Activity {
  /** Oldest first; heights are in percent of the busiest week's. */
  readonly weeks: { count: number; height: number; start: string }[];
  readonly total: number;
  readonly until: string;
  /** There were more changesets than are read. */
  readonly partial: boolean;
}

const WEEK = 7 * DAY;
const WEEKS = 52;
const MOST_READ = 3000;
/** Dates need not rise with revs, so the count ends only after this many old ones in a row. */
const PATIENCE = 50;

/** Changesets a week, in the year up to the tip. It does not depend on today's date, so it caches. */
export function activityOf(repo: Repo): Activity {
  const [end] = repo.tip.date;
  const counts = new Array<number>(WEEKS).fill(0);
  let [read, old] = [0, 0];
  for (const rev of repo.revs()) {
    if (old >= PATIENCE || ++read > MOST_READ) break;
    const weeksAgo = Math.max(0, Math.floor((end - repo.changeset(rev).date[0]) / WEEK));
    old = weeksAgo < WEEKS ? 0 : old + 1;
    if (weeksAgo < WEEKS) counts[WEEKS - 1 - weeksAgo]++;
  }
  const busiest = Math.max(1, ...counts);
  const day = (seconds: number): string => formatDate([seconds, 0], '%Y-%m-%d');
  return {
    weeks: counts.map((count, i) => ({
      count,
      height: Math.max(count > 0 ? 8 : 2, Math.round((100 * count) / busiest)),
      start: day(end - (WEEKS - i) * WEEK),
    })),
    total: counts.reduce((a, b) => a + b),
    until: day(end),
    partial: read > MOST_READ,
  };
}
