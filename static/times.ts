/** Says how long ago recent dates were. The server sends plain dates, so that its pages can be cached. */
import { all } from './dom.js';

const UNITS: [Intl.RelativeTimeFormatUnit, seconds: number][] = [
  ['day', 86400],
  ['hour', 3600],
  ['minute', 60],
];
const RECENT = 30 * 86400;
const format = new Intl.RelativeTimeFormat('en', { numeric: 'auto' });

for (const time of all<HTMLTimeElement>('time')) {
  const age = (Date.now() - Date.parse(time.dateTime)) / 1000;
  time.title = time.dateTime.replace('T', ' ');
  if (!(age >= 0 && age < RECENT)) continue;
  const unit = UNITS.find(([, seconds]) => age >= seconds);
  // The column is as wide as a date, which "59 minutes ago" is not.
  time.textContent = unit ? format.format(-Math.floor(age / unit[1]), unit[0]).replace(/minutes?/, 'min') : 'just now';
}
