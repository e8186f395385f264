import t from 'tap';
import { alignLines, LineTable, matchLines } from '../../dist/server/internals.js';
import { withMercurial } from '../support/hg.js';
import { editText, randomSource } from '../support/random.js';

const random = randomSource(7);
const lines = (count, distinct) =>
  Array.from({ length: count }, () => (random.chance(0.5) ? '\n' : `${random.below(distinct)}\n`)).join('');
const edited = (text, times) => Array.from({ length: times }).reduce((result) => editText(random, result), text);
const pairsOf = (count, make, edits) =>
  Array.from({ length: count }, make).map((text) => [text, edited(text, 1 + random.below(edits))]);

const small = [
  ...pairsOf(600, () => edited('', 4), 4),
  ...Array.from({ length: 300 }, () => [lines(random.below(40), 4), lines(random.below(40), 4)]),
];
const medium = pairsOf(40, () => lines(250 + random.below(2500), 300), 12);
const huge = pairsOf(2, () => lines(33_000, 20_000), 30);

function numbered(pair) {
  const table = new LineTable();
  return [...pair.map((text) => table.split(Buffer.from(text))), table.size];
}

t.test("lines are paired as Mercurial's bdiff pairs them, with common lines and beyond 30,000", async (t) => {
  const pairs = [...small, ...medium, ...huge];
  const code = `from mercurial import mdiff
result = [[n for a1, a2, b1, b2 in mdiff.bdiff.blocks(a.encode(), b.encode()) for n in (a1, b1, a2 - a1)] for a, b in data]`;
  const expected = withMercurial(code, pairs);
  t.strictSame(
    pairs.flatMap((pair, i) => (`${matchLines(...numbered(pair))}` === `${expected[i]}` ? [] : i)),
    [],
  );
});

t.test("a comparison is aligned as Python's difflib aligns it", async (t) => {
  const pairs = [...small, ...medium];
  const expected = withMercurial(
    'import difflib\nresult = [difflib.SequenceMatcher(None, a.splitlines(True), b.splitlines(True)).get_opcodes() for a, b in data]',
    pairs,
  );
  t.strictSame(
    pairs.flatMap((pair, i) => (`${alignLines(...numbered(pair)).map(Object.values)}` === `${expected[i]}` ? [] : i)),
    [],
  );
});
