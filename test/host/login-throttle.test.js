import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { MovableClock } from '../support/clock.js';
import { makeRepo } from '../support/hg.js';
import { basic, embedded, from, passwordFile } from '../support/servers.js';

const repository = makeRepo([{}]);
const config = [`web.htpasswd=${await passwordFile('ann', 'bob')}`, 'web.trusted-proxies=127.0.0.1', 'web.workers=0'];

t.test('a network that keeps sending wrong passwords is slowed, and its other users get through', async (t) => {
  const clock = new MovableClock();
  const { get } = await embedded(t, { repository, config, clock });
  const login = async (address, ...credentials) =>
    (await get('/json-tags', from(address, basic(...credentials)))).status;
  /** The clock's timers fire only when it is moved, so a request that waits for its turn stays pending. */
  const orPending = (request) => Promise.race([request, sleep(300, 'pending')]);

  t.equal(await login('192.0.2.1', 'ann'), 200);
  for (let n = 11; n <= 20; n++) t.equal(await login(`192.0.2.${n}`, 'ann', `guess${n}`), 401);

  const slowed = [login('192.0.2.50', 'ann', 'guess'), login('192.0.2.50', 'ann'), login('192.0.2.1', 'bob')];
  t.same(await Promise.all(slowed.map(orPending)), Array(3).fill('pending'), 'a right guess is no quicker');
  t.equal(await login('192.0.2.1', 'ann'), 200, 'a user who was logged in does not wait');
  t.equal(await login('198.51.100.1', 'bob'), 200, 'nor does another network');
  t.equal((await get('/json-tags', from('192.0.2.50'))).status, 200, 'nor an anonymous visitor');

  /** Lets the logins that are waiting have their turns. */
  const drained = async (requests) => {
    const all = Promise.all(requests);
    while ((await Promise.race([all, sleep(20, 'pending')])) === 'pending') clock.advance(1000);
    return all;
  };
  t.same(await drained(slowed), [401, 200, 200]);

  const flood = Array.from({ length: 10 }, (_, n) => get('/', from('192.0.2.1', basic('ann', `more${n}`))));
  const { status, headers } = await Promise.race(flood);
  t.same([status, headers['retry-after']], [429, '5']);
  t.equal(await login('192.0.2.1', 'ann'), 429, 'where her password is being guessed, the right one is no quicker');
  t.equal(await login('192.0.2.1', 'bob'), 200, 'another user at that address stays logged in');
  const neighbour = login('192.0.2.9', 'ann');
  t.equal(await orPending(neighbour), 'pending');
  t.equal((await drained([neighbour, ...flood]))[0], 200, 'a flood does not lock out another address');

  clock.advance(10 * 60_000);
  t.equal(await login('192.0.2.50', 'ann', 'later'), 401, 'ten quiet minutes end it');
});
