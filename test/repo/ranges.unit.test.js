import t from 'tap';
import { cutsUpTo, mergedCuts, missingFrom, MOST_RANGES, rangesBetween } from '../../dist/server/internals.js';
import { randomSource } from '../support/random.js';

/** A graph with merges, several roots and many heads. A rev's node is its number. */
function randomGraph(random, length) {
  const near = (rev) => (rev === 0 || random.chance(0.02) ? -1 : Math.max(0, rev - 1 - random.below(6)));
  const parents = Array.from({ length }, (_, rev) => [near(rev), random.chance(0.4) ? near(rev) : -1]);
  const ancestors = (revs) => {
    const found = new Set(revs);
    for (const rev of found) for (const parent of parents[rev]) if (parent >= 0) found.add(parent);
    return found;
  };
  const missing = (common, heads) => {
    const known = ancestors(common);
    return [...ancestors(heads)].filter((rev) => !known.has(rev)).sort((a, b) => a - b);
  };
  return { length, p1: (rev) => parents[rev][0], p2: (rev) => parents[rev][1], node: (rev) => rev, ancestors, missing };
}

t.test('whatever the cuts, ranges give a client all that it lacks, in order, and little that it has', async (t) => {
  const random = randomSource(21);
  const faults = [];
  let repeats = 0;
  for (let round = 0; round < 1500; round++) {
    const dag = randomGraph(random, 1 + random.below(150));
    const some = (count) => Array.from({ length: count }, () => random.below(dag.length));
    const [common, heads] = [some(random.below(3)), some(1 + random.below(4))];
    const cuts = [...new Set(some(random.below(6)).map((rev) => rev + 1))].sort((a, b) => a - b);
    const check = (what, holds) => holds || faults.push(`${round}: ${what}`);

    const lacking = dag.missing(common, heads);
    check('what is missing', missingFrom(dag, common, heads).join() === lacking.join());
    const [has, wanted] = [dag.ancestors(common), dag.ancestors(heads)];
    for (const range of rangesBetween(dag, common, heads, cuts)) {
      const revs = dag.missing(range.common, range.heads);
      const repeated = revs.filter((rev) => has.has(rev)).length;
      const areBasesThere = range.common.every((rev) => has.has(rev));
      const isAllWanted = revs.every((rev) => wanted.has(rev) && rev < range.end);
      check('its bases', areBasesThere);
      check('its revs', isAllWanted && revs.length === range.size && revs.length > 0);
      check('repeats', repeated <= revs.length / 8);
      repeats += repeated;
      for (const rev of revs) has.add(rev);
    }
    check('the whole', has.size === dag.ancestors([...common, ...heads]).size);
  }
  t.same(faults, []);
  t.ok(repeats > 0, 'some clients were sent a range of which they had a little');
});

t.test('over thousands of pushes the ranges stay few, and a changeset is seldom packed again', async (t) => {
  let cuts = [...cutsUpTo([], 5000), 5000];
  t.same(cuts, [4375, 4922, 5000]);
  let [most, packedAgain] = [0, 0];
  for (let end = 5040; end <= 100_000; end += 40) {
    const before = [...cuts, end];
    cuts = mergedCuts(before);
    most = Math.max(most, cuts.length);
    for (const [i, cut] of cuts.entries()) {
      const start = cuts[i - 1] ?? 0;
      if ((before[before.indexOf(cut) - 1] ?? 0) !== start) packedAgain += cut - start;
    }
  }
  t.same([most, cuts.at(-1)], [MOST_RANGES, 100_000]);
  t.ok(packedAgain < 15 * 100_000, `${packedAgain}`);
});
