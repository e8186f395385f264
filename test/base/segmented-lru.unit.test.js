import t from 'tap';
import { SegmentedLru } from '../../dist/server/internals.js';
import { randomSource } from '../support/random.js';

const scan = (cache, count) => Array.from({ length: count }, (_, i) => cache.set(`scan ${i}`, i, 10));

t.test('a scan evicts only entries that had no hit', async (t) => {
  const cache = new SegmentedLru(100);
  for (const key of ['hit', 'unused']) cache.set(key, key, 10);
  cache.get('hit');
  scan(cache, 50);
  t.same([cache.get('hit'), cache.get('unused'), cache.size], ['hit', undefined, 100]);
});

t.test('probation can be limited, but always has room for its newest entry', async (t) => {
  const cache = new SegmentedLru(100, 30);
  scan(cache, 50);
  t.equal(cache.size, 30);
  cache.set('large', 'large', 31);
  t.same([cache.size, cache.get('large')], [31, 'large']);
});

t.test('a large entry displaces protected ones, and one larger than the cache displaces none', async (t) => {
  const cache = new SegmentedLru(100);
  for (let i = 0; i < 8; i++) cache.set(`${i}`, i, 10, true);
  cache.set('huge', 'huge', 101);
  t.equal(cache.size, 80);
  cache.set('large', 'large', 50);
  t.same([cache.get('large'), cache.get('7'), cache.get('0')], ['large', 7, undefined]);
});

t.test('after any operations, it is within its size and returns only the newest value of a key', async (t) => {
  const random = randomSource(1);
  const below = (limit) => random.bytes(1)[0] % limit;
  const [cache, newest, faults] = [new SegmentedLru(200), new Map(), []];
  let [limit, hits] = [200, 0];
  for (let step = 0; step < 5000; step++) {
    const [key, choice] = [`${below(30)}`, below(100)];
    if (choice === 0) cache.resize((limit = below(250)));
    else if (choice < 50) cache.set(key, newest.set(key, step).get(key), 1 + below(60));
    const value = cache.get(`${below(30)}`) === undefined ? undefined : cache.get(key);
    if (value !== undefined) hits++;
    if (cache.size > limit || (value !== undefined && value !== newest.get(key))) faults.push(step);
  }
  t.same([faults, hits > 100], [[], true]);
});
