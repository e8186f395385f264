import { ensure } from '../collections.js';

/** Seconds since 1970, and the zone's offset in seconds west of UTC. */
export type HgDate = readonly [seconds: number, offset: number];

export const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const LONG_MONTHS = 'January February March April May June July August September October November December'.split(' ');
const LONG_WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const WEEKDAYS = LONG_WEEKDAYS.map((name) => name.slice(0, 3));
export const DAY = 86400;

const dayOfYear = (d: Date): number => Math.floor((d.getTime() - Date.UTC(d.getUTCFullYear(), 0)) / 1000 / DAY);
/** Fields that stand for several others. */
const COMPOSITES = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  R: '%H:%M',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
};
/** Mercurial prints dates beyond 32 bits as the nearest one within. */
const LATEST = 2 ** 31 - 1;

const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => `${n}`.padStart(2, '0'));
const two = (n: number): string => TWO_DIGITS[n] ?? `${n}`;

const zoneHours = (offset: number): string => (offset > 0 ? '-' : '+') + two(Math.floor(Math.abs(offset) / 3600));
const zoneMinutes = (offset: number): string => two(Math.floor(Math.abs(offset) / 60) % 60);

const FIELDS: Record<string, (local: Date, offset: number) => string> = {
  Y: (d) => `${d.getUTCFullYear()}`,
  m: (d) => two(d.getUTCMonth() + 1),
  d: (d) => two(d.getUTCDate()),
  H: (d) => two(d.getUTCHours()),
  M: (d) => two(d.getUTCMinutes()),
  S: (d) => two(d.getUTCSeconds()),
  a: (d) => WEEKDAYS[d.getUTCDay()],
  b: (d) => MONTHS[d.getUTCMonth()],
  1: (_, offset) => zoneHours(offset),
  2: (_, offset) => zoneMinutes(offset),
  z: (_, offset) => zoneHours(offset) + zoneMinutes(offset),
  y: (d) => two(d.getUTCFullYear() % 100),
  e: (d) => `${d.getUTCDate()}`.padStart(2),
  j: (d) => `${dayOfYear(d) + 1}`.padStart(3, '0'),
  I: (d) => two(d.getUTCHours() % 12 || 12),
  p: (d) => (d.getUTCHours() < 12 ? 'AM' : 'PM'),
  w: (d) => `${d.getUTCDay()}`,
  u: (d) => `${d.getUTCDay() || 7}`,
  U: (d) => two(Math.floor((dayOfYear(d) + 7 - d.getUTCDay()) / 7)),
  W: (d) => two(Math.floor((dayOfYear(d) + 7 - ((d.getUTCDay() + 6) % 7)) / 7)),
  A: (d) => LONG_WEEKDAYS[d.getUTCDay()],
  B: (d) => LONG_MONTHS[d.getUTCMonth()],
  s: (d) => `${d.getTime() / 1000}`,
  ...Object.fromEntries(
    Object.entries(COMPOSITES).map(([name, format]) => [
      name,
      (d: Date) => formatDate([d.getTime() / 1000, 0], format),
    ]),
  ),
  '%': () => '%',
};

/** The time on the clock where the date was made, as if that were UTC. */
function localSeconds(date: HgDate): number {
  return Math.floor(Math.max(-LATEST - 1, Math.min(LATEST, date[0] - date[1])));
}

/**
 * Prints a date in its own zone. Knows strftime's usual fields, and %1 and %2 for the zone's
 * hours and minutes.
 *
 * @example formatDate(changeset.date, '%Y-%m-%d')
 */
export function formatDate(date: HgDate, format = '%a %b %d %H:%M:%S %Y %z'): string {
  const local = new Date(localSeconds(date) * 1000);
  let text = '';
  for (let i = 0; i < format.length; i++) {
    const field = format[i] === '%' ? FIELDS[format[i + 1]] : undefined;
    text += field ? field(local, date[1]) : format[i];
    if (field) i++;
  }
  return text;
}

export const RFC_822 = '%a, %d %b %Y %H:%M:%S %z';

const MOST_DAYS_CACHED = 10_000;
const days = new Map<number, string>();

/** As "2020-09-13". Every row of a log needs a day, and `Date` is slow, so the results are cached. */
export function formatDay(date: HgDate): string {
  if (days.size > MOST_DAYS_CACHED) days.clear();
  const day = Math.floor(localSeconds(date) / DAY);
  return ensure(days, day, () => formatDate(date, '%Y-%m-%d'));
}

/** RFC 3339. */
export function formatIso(date: HgDate): string {
  const time = ((localSeconds(date) % DAY) + DAY) % DAY;
  const clock = `${two(Math.floor(time / 3600))}:${two(Math.floor(time / 60) % 60)}:${two(time % 60)}`;
  return `${formatDay(date)}T${clock}${zoneHours(date[1])}:${zoneMinutes(date[1])}`;
}

const YEAR = 365 * DAY;
const UNITS = Object.entries({ year: YEAR, month: 30 * DAY, week: 7 * DAY, day: DAY, hour: 3600, minute: 60 });

/** "3 days ago", or the day itself once it is two years past. */
export function formatAge(date: HgDate, now = Date.now() / 1000): string {
  const ahead = date[0] > now;
  const span = Math.max(1, Math.floor(Math.abs(now - date[0])));
  if (ahead && span > 30 * YEAR) return 'in the distant future';
  if (!ahead && span > 2 * YEAR) return formatDate(date, '%Y-%m-%d');
  const [unit, size] = UNITS.find(([, seconds]) => span >= 2 * seconds) ?? ['second', 1];
  const count = Math.floor(span / size);
  return `${count} ${unit}${count === 1 ? '' : 's'} ${ahead ? 'from now' : 'ago'}`;
}
