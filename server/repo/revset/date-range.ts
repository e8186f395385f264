import { DAY, MONTHS } from '../../base/text/dates.js';
import { RevsetError } from './parse.js';

/** Year, month, day, hour, minute and second; those that were not written are undefined. */
type DateFields = (number | undefined)[];

function fullYear(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  return text.length > 2 ? Number(text) : Number(text) + (Number(text) < 69 ? 2000 : 1900);
}

function optional(text: string | undefined): number | undefined {
  return text === undefined ? undefined : Number(text);
}

function parseDay(text: string): DateFields | undefined {
  if (text === '') return [];
  const iso = /^(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?$/.exec(text);
  if (iso) return iso.slice(1).map(optional);
  const american = /^(\d\d?)[-/](\d\d?)(?:\/(\d\d|\d{4}))?$/.exec(text);
  if (american) return [fullYear(american[3]), Number(american[1]), Number(american[2])];
  const named = /^(?:(?:mon|tue|wed|thu|fri|sat|sun),? )?(?:(\d\d?) )?([a-z]{3})(?: (\d\d?))?(?: (\d{4}))?$/.exec(text);
  const month = MONTHS.findIndex((name) => name.toLowerCase() === named?.[2]) + 1;
  return named && month > 0 ? [optional(named[4]), month, optional(named[1] ?? named[3])] : undefined;
}

/** The first and last second of what a date names: "2006" is the whole year. */
function parsePeriod(date: string, now: Date): [number, number] {
  const text = date.trim().toLowerCase();
  const stamp = /^(-?\d+) -?\d+$/.exec(text);
  if (stamp) return [Number(stamp[1]), Number(stamp[1])];
  if (text === 'now') return [now.getTime() / 1000, now.getTime() / 1000];

  const [, local = text, zoneName, sign, zoneHours, zoneMinutes] =
    /^(.*?)(?: ?(z|utc|gmt)|(?: |(?<=:\d\d))([-+])(\d\d):?(\d\d))$/.exec(text) ?? [];
  const time = /(?:^|[ t])(\d\d?):(\d\d)(?::(\d\d))?([ap]m)?/.exec(local);
  const day = local.replace(time?.[0] ?? '', '').trim();
  const today = [now.getFullYear(), now.getMonth() + 1, now.getDate() - Number(day === 'yesterday')];
  const parsed = day === 'today' || day === 'yesterday' ? today : parseDay(day);
  if (!parsed || text === '' || (parsed[1] ?? 1) > 12 || (parsed[2] ?? 1) > 31)
    throw new RevsetError(`invalid date: ${date}`);
  const hour = time && (time[4] ? (Number(time[1]) % 12) + (time[4] === 'pm' ? 12 : 0) : Number(time[1]));
  const fields: DateFields = [
    parsed[0],
    parsed[1],
    parsed[2],
    hour ?? undefined,
    optional(time?.[2]),
    optional(time?.[3]),
  ];

  const finest = fields.findLastIndex((field) => field !== undefined);
  const offset = sign ? Number(`${sign}1`) * (Number(zoneHours) * 3600 + Number(zoneMinutes) * 60) : undefined;
  const zone = zoneName ? 0 : offset;
  /** A field that is left out is today's if a finer one is given, and otherwise its least value. */
  const assumed = (i: number): number => (i < finest ? today[i] : Number(i < 3));
  const seconds = (next: number): number => {
    const [y, m, d, ...clock] = fields.map((field, i) => (field ?? assumed(i)) + (i === finest ? next : 0));
    return zone === undefined
      ? new Date(y, m - 1, d, ...clock).getTime() / 1000
      : Date.UTC(y, m - 1, d, ...clock) / 1000 - zone;
  };
  return [seconds(0), seconds(1) - 1];
}

/** The seconds [from, to] meant by "DATE", "<DATE", ">DATE", "DATE to DATE" or "-DAYS". */
export function parseDateRange(range: string, now = new Date()): [number, number] {
  const text = range.trim();
  if (text.startsWith('<')) return [-Infinity, parsePeriod(text.slice(1), now)[1]];
  if (text.startsWith('>')) return [parsePeriod(text.slice(1), now)[0], Infinity];
  if (/^-\d+$/.test(text)) return [now.getTime() / 1000 + Number(text) * DAY, Infinity];
  const [from, to = from] = text.split(' to ');
  return [parsePeriod(from, now)[0], parsePeriod(to, now)[1]];
}

/** Two moments that differ in every field. */
const MOMENTS = [new Date(2001, 1, 3, 4, 5, 6), new Date(2012, 10, 20, 15, 30, 45)];

/** Whether a range means other seconds at another time, as "-7", "today" and a date with no year do. */
export function isRelative(range: string): boolean {
  const [one, other] = MOMENTS.map((now) => parseDateRange(range, now).join());
  return one !== other;
}
