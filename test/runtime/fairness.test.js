import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { from, metricsOf, serve, until } from '../support/servers.js';
import { holdingCommand } from '../support/stand-ins.js';

const repo = makeRepo([{ files: { a: 'a' } }]);

/** A server whose only worker is occupied until `release` is called. */
async function occupied(t, queueSize) {
  const { setting, ...holding } = holdingCommand();
  const server = await serve(t, repo, [
    setting,
    'web.workers=1',
    `web.queue-size=${queueSize}`,
    'web.allow-archive=gz',
    'web.trusted-proxies=127.0.0.1',
    'web.metrics-allow=127.0.0.1',
  ]);
  const first = server.get('/hold?name=first');
  await until(() => holding.started().length === 1);
  const untilWaiting = (count) =>
    until(async () => (await metricsOf(server))['hgweb_waiting{lane="costly"}'] === count);
  return { get: server.get, ...holding, first, untilWaiting };
}

for (const [family, scraper, visitor] of [
  ['IPv4', (n) => `198.51.100.${n}`, '198.51.101.1'],
  ['IPv6', (n) => `2001:db8::${n}:1`, '2001:db8:0:1::1'],
]) {
  t.test(`a scraper that fills the queue from one ${family} network does not keep a visitor out`, async (t) => {
    const { get, started, release, first, untilWaiting } = await occupied(t, 8);
    const scraped = Array.from({ length: 8 }, (_, n) => get(`/hold?name=scraper&${n}`, from(scraper(n))));
    await untilWaiting(8);
    t.equal((await get('/hold?name=more', from(scraper(9)))).status, 503, 'the queue is full');

    const visited = get('/hold?name=visitor', from(visitor));
    t.equal((await Promise.race(scraped)).status, 503, 'the scraper gives up a place');
    release();
    t.equal((await visited).status, 200);
    await Promise.all([first, ...scraped]);
    t.same(started(), ['first', 'scraper', 'visitor', ...Array(6).fill('scraper')]);
  });
}

t.test('archives from many networks do not make a page wait', async (t) => {
  const { get, release, first, untilWaiting } = await occupied(t, 20);
  const archives = Array.from({ length: 20 }, (_, n) => get(`/archive/0.tar.gz?${n}`, from(`10.0.${n}.1`)));
  await untilWaiting(20);
  t.equal((await get('/annotate/0/a', from('192.0.2.1'))).status, 200);
  release();
  t.same(new Set((await Promise.all([first, ...archives])).map(({ status }) => status)), new Set([200]));
});
