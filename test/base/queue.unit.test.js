import { once } from 'node:events';
import t from 'tap';
import { networkOf } from '../../dist/server/index.js';
import { HgwebError, Queue, SingleFlight } from '../../dist/server/internals.js';
import { MovableClock } from '../support/clock.js';

const errors = {
  full: () => new HgwebError('busy', 'it is full'),
  timeout: () => new HgwebError('busy', 'it timed out'),
};
const newQueue = (clock = new MovableClock()) => new Queue(clock, errors);

t.test('groups take turns, and each keeps its order', async (t) => {
  const queue = newQueue();
  const items = ['a1', 'a2', 'a3', 'b1', 'c1', 'b2'];
  const waits = items.map((item) => queue.wait(item, { group: item[0] }));
  t.equal(
    queue.take((item) => item === 'absent'),
    undefined,
  );
  t.same(
    items.map(() => queue.take()),
    ['a1', 'b1', 'c1', 'a2', 'b2', 'a3'],
  );
  await t.resolves(Promise.all(waits));
});

t.test('a full group rejects only its own items', async (t) => {
  const queue = newQueue();
  void queue.wait(1, { group: 'a', limit: 1 });
  await t.rejects(queue.wait(2, { group: 'a', limit: 1 }), { status: 503, message: 'it is full' });
  void queue.wait(3, { group: 'b', limit: 1 });
  t.same(queue.items(), [1, 3]);
});

t.test('clients take turns within their group', async (t) => {
  const queue = newQueue();
  const items = ['ax1', 'ax2', 'ax3', 'ay1', 'bx1', 'ay2'];
  for (const item of items) void queue.wait(item, { group: item[0], client: item[1] });
  t.same(
    items.map(() => queue.take()),
    ['ax1', 'bx1', 'ay1', 'ax2', 'ay2', 'ax3'],
  );
});

t.test('a full group makes room at the cost of the client that has the most, until all have their share', async (t) => {
  const [queue, rejected] = [newQueue(), []];
  const add = (item, limit = 5) => queue.wait(item, { client: item[0], limit }).catch(() => rejected.push(item));
  for (const item of ['x1', 'x2', 'x3', 'x4']) void add(item);
  void add('x-required', Infinity);
  for (const item of ['x5', 'y1', 'y2', 'y3', 'z1', 'z2']) void add(item);
  await Promise.resolve();
  t.same(rejected, ['x5', 'x4', 'x3', 'y3', 'x2', 'z2']);
  t.same(queue.items(), ['x1', 'x-required', 'y1', 'y2', 'z1']);
});

t.test('a network is a /24 or a /64, however the address is written', async (t) => {
  const networks = {
    '192.0.2.0/24': ['192.0.2.1', '192.0.2.255', '::ffff:192.0.2.9', '::ffff:c000:209'],
    '2001:db8:0:0::/64': ['2001:db8::1', '2001:DB8:0:0:ffff::', '2001:0db8::1.2.3.4'],
    '2001:db8:0:1::/64': ['2001:db8:0:1::1'],
    'fe80:0:0:0::/64': ['fe80::1%eth0.5'],
    unix: ['unix'],
  };
  for (const [network, addresses] of Object.entries(networks))
    for (const address of addresses) t.equal(networkOf(address), network, address);
});

t.test('an item leaves the queue at its timeout, or when its signal aborts', async (t) => {
  const [clock, leaving] = [new MovableClock(), new AbortController()];
  const queue = newQueue(clock);
  const timed = queue.wait('timed', { timeoutMs: 20_000 });
  const aborted = queue.wait('aborted', { signal: leaving.signal });
  clock.advance(19_000);
  t.equal(queue.size(), 2);
  clock.advance(1000);
  await t.rejects(timed, { status: 503, message: 'it timed out' });
  leaving.abort(new Error('it left'));
  await t.rejects(aborted, { message: 'it left' });
  await t.rejects(queue.wait('late', { signal: leaving.signal }), { message: 'it left' });
  t.equal(queue.size(), 0);
});

t.test('callers with the same key share one computation, and nothing is remembered', async (t) => {
  const flights = new SingleFlight();
  let calls = 0;
  const compute = async () => ++calls;
  t.same(
    await Promise.all([flights.run('a', compute), flights.run('a', compute), flights.run('b', compute)]),
    [1, 1, 2],
  );
  t.equal(await flights.run('a', compute), 3);
});

t.test('if the caller who computes leaves, one of the others takes over', async (t) => {
  const [flights, leader] = [new SingleFlight(), new AbortController()];
  const untilItLeaves = async () => {
    await once(leader.signal, 'abort');
    throw leader.signal.reason;
  };
  let calls = 0;
  const first = flights.share('key', untilItLeaves, leader.signal);
  const others = [1, 2].map(() => flights.share('key', async () => ++calls));
  leader.abort(new Error('it left'));
  await t.rejects(first, { message: 'it left' });
  t.same(await Promise.all(others), [{ own: 1 }, { shared: 1 }]);
});
