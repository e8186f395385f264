import t from 'tap';
import { hasTooManyLines } from '../../dist/server/internals.js';
import { randomSource } from '../support/random.js';

const LINE_WEIGHT = 64;

t.test('a text has too many lines exactly when their ends outweigh the limit', async (t) => {
  const random = randomSource(1);
  const wrong = [];
  for (let i = 0; i < 500; i++) {
    const text = Array.from({ length: random.below(40) }, () => random.pick(['a', 'b', '\n', '\r'])).join('');
    const weight = (text.match(/\r\n|\r|\n/g)?.length ?? 0) * LINE_WEIGHT;
    const answers = [weight, Math.max(0, weight - 1)].map((limit) => hasTooManyLines(Buffer.from(text), limit));
    if (answers[0] || answers[1] !== weight > 0) wrong.push(text);
  }
  t.same(wrong, []);
  t.equal(hasTooManyLines(Buffer.from('\n\n\0\n'), LINE_WEIGHT), false, 'a binary file has no lines');
});
