import { existsSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { MovableClock } from '../support/clock.js';
import { cloneOf } from '../support/fixtures.js';
import { commit, makeRepo, nodeOf, ROOT, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { configFile, embedded, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const other = makeRepo([{}]);

t.test("closing one instance does not interrupt another's push", async (t) => {
  const [repository, signs] = [makeRepo([{}]), tempFolder()];
  const hook = `hooks.pretxnchangegroup=touch ${signs}/begun; until [ -e ${signs}/go ]; do sleep 0.05; done`;
  const pushed = await embedded(t, { repository, config: ['web.allow-push=*', 'web.push_ssl=no', hook] });
  const closed = await embedded(t, { repository: other, config: ['web.stop-timeout=1'] });
  const clone = cloneOf(repository);
  commit(clone, { a: 'more' });
  const push = tryHg(clone, 'push', pushed.url);
  await until(() => existsSync(join(signs, 'begun')));
  await closed.close();
  writeFiles(signs, { go: '' });
  t.same([(await push).code, nodeOf(repository, 'tip')], [0, nodeOf(clone, 'tip')]);
});

t.test('each instance keeps its own memory budget', async (t) => {
  const greedy = setUpBy(`r.webcommand('greedy', async () => {
    (await import('hgweb-ts')).expectMemory(2 ** 30);
    return { status: 200, headers: {}, body: '' };
  });`);
  const limited = await embedded(t, { repository: other, config: [greedy, 'web.workers=0', 'web.memory=700MB'] });
  const unlimited = await embedded(t, { repository: other, config: [greedy, 'web.workers=0'] });
  t.equal((await unlimited.get('/greedy')).status, 200);
  t.match(await limited.get('/greedy'), { status: 503, text: /web.memory/ });
});

t.test('a request that waits for web.deadline gets a 503, and so does one that works for that long', async (t) => {
  const [repository, clock] = [makeRepo([{}]), new MovableClock()];
  const config = [`extensions.probe=${ROOT}/test/support/probe.mjs`, 'web.workers=1', 'web.metrics-allow=127.0.0.1'];
  const { get } = await embedded(t, { repository, config, clock });
  const working = get('/hold');
  await until(() => existsSync(join(repository, 'notes')));
  const waiting = get('/hold?2');
  await until(async () => (await get('/.hg/metrics')).text.includes('hgweb_waiting{lane="costly"} 1'));
  clock.advance(20_000);
  t.match(await working, { status: 503, text: /took too long/ });
  t.match(await waiting, { status: 503, text: /too busy/ });
  t.equal((await get('/json-count?after')).status, 200);
});

t.test('a new repository is found after web.refreshinterval', async (t) => {
  const [folder, clock] = [tempFolder(), new MovableClock()];
  const { get } = await embedded(t, { webConf: configFile(`[paths]\n/ = ${folder}/*`), clock });
  makeRepo([{}], { at: join(folder, 'new') });
  t.equal((await get('/new/json-log')).status, 404);
  clock.advance(20_000);
  t.equal((await get('/new/json-log')).status, 200);
});
