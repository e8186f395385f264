import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { MovableClock } from '../support/clock.js';
import { makeRepo } from '../support/hg.js';
import { basic, embedded, from, passwordFile } from '../support/servers.js';

const repository = makeRepo([{}]);
const config = [`web.htpasswd=${await passwordFile('ann', 'bob')}`, 'web.trusted-proxies=127.0.0.1', 'web.workers=0'];

t.test('a network that keeps sending wrong passwords is slowed, and nobody is locked out', async (t) => {
  const clock = new MovableClock();
  const { get } = await embedded(t, { repository, config, clock });
  const login = async (address, ...credentials) =>
    (await get('/json-tags', from(address, basic(...credentials)))).status;
  /** The clock's timers fire only when it is moved, so a request that waits for its turn stays pending. */
  const orPending = (request) => Promise.race([request, sleep(300, 'pending')]);

  t.equal(await login('192.0.2.1', 'ann'), 200);
  for (let n = 1; n <= 10; n++) t.equal(await login(`192.0.2.${n}`, 'ann', `guess${n}`), 401);

  const slowed = [login('192.0.2.50', 'ann', 'guess'), login('192.0.2.50', 'ann'), login('192.0.2.1', 'bob')];
  t.same(await Promise.all(slowed.map(orPending)), Array(3).fill('pending'), 'a right guess is no quicker');
  t.equal(await login('192.0.2.1', 'ann'), 200, 'a user who was logged in does not wait');
  t.equal(await login('198.51.100.1', 'bob'), 200, 'nor does another network');
  t.equal((await get('/json-tags', from('192.0.2.50'))).status, 200, 'nor an anonymous visitor');

  const flood = Array.from({ length: 10 }, (_, n) => get('/', from('192.0.2.50', basic('ann', `more${n}`))));
  const { status, headers } = await Promise.race(flood);
  t.same([status, headers['retry-after']], [429, '5']);
  await sleep(300);
  clock.advance(6000);
  t.same(await Promise.all(slowed), [401, 200, 200]);
  await Promise.all(flood);

  clock.advance(10 * 60_000);
  t.equal(await login('192.0.2.50', 'ann', 'later'), 401, 'ten quiet minutes end it');
});
