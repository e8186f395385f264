import fc from 'fast-check';
import t from 'tap';
import { formatDate, formatIso } from '../../dist/server/internals.js';

t.test('the quick form of a date is that of the general one, before 1970 and beyond 32 bits too', (t) => {
  const dates = fc.tuple(fc.double({ min: -3e9, max: 3e9, noNaN: true }), fc.integer({ min: -50400, max: 43200 }));
  const whole = fc.tuple(fc.integer({ min: -3e9, max: 3e9 }), fc.constantFrom(0, -19800, 28800));
  const agree = (date) => formatIso(date) === formatDate(date, '%Y-%m-%dT%H:%M:%S%1:%2');
  t.doesNotThrow(() => fc.assert(fc.property(fc.oneof(dates, whole), agree), { seed: 1, numRuns: 2000 }));
  t.equal(formatIso([1600000000, -19800]), '2020-09-13T17:56:40+05:30');
  t.end();
});
