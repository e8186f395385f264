import { join } from 'node:path';
import t from 'tap';
import { inspect, launchChromium, openPage } from '../support/chromium.js';
import { makeRepo, nodeOf, tempFolder, tryHg } from '../support/hg.js';
import { ahead, OPEN } from '../support/mercurials.js';
import { nginx, startProxy } from '../support/proxies.js';
import { configFile, from, lineOf, metricsOf, requestsIn, serve, until } from '../support/servers.js';
import { holdingCommand } from '../support/stand-ins.js';

const repo = makeRepo([{ files: { 'a b.txt': 'one\ntwo\n' } }, { files: { 'a b.txt': 'three\n' } }]);
const site = configFile(`[paths]\nr = ${repo}\n[extensions]\nscrapers =\n[web]\ntrusted-proxies = 127.0.0.1`);
const DEEP = `r/annotate/${nodeOf(repo, 0).slice(0, 12)}/a%20b.txt?ignorews=1`;
const browser = await launchChromium(t);

/** Opens deep history as a person does, and clicks the button. */
async function clickThrough(t, page, url) {
  t.equal((await page.goto(url)).status(), 403);
  await Promise.all([page.waitForEvent('framenavigated'), page.getByRole('button', { name: 'Show the page' }).click()]);
  t.match(await page.locator('#l2').innerText(), 'two');
}

t.test('a person passes with one click, with JavaScript or without', async (t) => {
  const server = await serve(t, site, ['scrapers.challenge=always']);
  for (const javaScriptEnabled of [true, false]) {
    const { page, troubles } = await openPage(t, browser, { javaScriptEnabled, viewport: { width: 360, height: 640 } });
    if (javaScriptEnabled) {
      await page.goto(`${server.url}r/file/0`);
      t.same(await inspect(page), []);
    }
    await clickThrough(t, page, `${server.url}${DEEP}#l2`);
    t.equal(page.url(), server.url + DEEP + (javaScriptEnabled ? '#l2' : ''));
    t.equal((await page.goto(`${server.url}r/file/0`)).status(), 200, 'and is not asked again');
    t.same(
      troubles.filter((trouble) => !trouble.includes('403 (Forbidden)')),
      [],
    );
  }
  t.has(await lineOf(server, 'annotate'), { status: 403, reason: 'challenge', command: 'annotate', work_ms: 0 });
  t.notMatch(server.stderr, 'hgweb-pass');
});

t.test('behind the shipped nginx file, one click serves for both instances, and hg is never asked', async (t) => {
  const settings = [...OPEN, 'scrapers.challenge=always', 'scrapers.secret=shared', 'scrapers.deny-agents=harvester'];
  const instances = await Promise.all([serve(t, site, settings), serve(t, site, settings)]);
  const { url, get, root } = await startProxy(
    t,
    nginx,
    instances.map((instance) => instance.url),
  );
  const { page, context } = await openPage(t, browser, { javaScriptEnabled: false, ignoreHTTPSErrors: true });
  await clickThrough(t, page, `${url}/${DEEP}`);
  t.match(await context.cookies(), [{ name: 'hgweb-pass', path: '/hg/', secure: true, httpOnly: true }]);
  for (let n = 0; n < 4; n++) t.equal((await page.goto(`${url}/${DEEP}&again${n}`)).status(), 200);
  for (const instance of instances) await lineOf(instance, '&again');

  const refused = await get(`/${DEEP}`, { headers: { 'x-request-id': 'forged' } });
  t.equal(refused.status, 403, "nginx has not cached the person's page");
  t.match(refused.headers['x-request-id'], /^[\da-f]{32}$/, "the id is nginx's");
  const harvester = { headers: { 'user-agent': 'Harvester' } };
  t.same([(await get('/', harvester)).status, (await root.get('/robots.txt', harvester)).status], [403, 200]);

  t.equal((await tryHg('.', 'clone', '--insecure', `${url}/r`, join(tempFolder(), 'clone'))).code, 0);
  t.equal((await tryHg(ahead(repo), 'push', '--insecure', `${url}/r`)).code, 0);
});

t.test(
  'the challenge switches itself on under load, stays on while the scraper does, and then switches off',
  async (t) => {
    const { setting, release } = holdingCommand();
    const settings = [
      'scrapers.challenge=overloaded',
      'scrapers.cooldown=1',
      'web.workers=1',
      'web.metrics-allow=127.0.0.1',
    ];
    const server = await serve(t, site, [setting, ...settings]);
    const status = async () => (await server.get('/r/file/0', from('192.0.2.1'))).status;
    const switches = () => server.stderr.match(/(?<="challenge":")\w+/g) ?? [];
    t.same([await status(), switches()], [200, []]);

    const scraped = Array.from({ length: 40 }, (_, n) => server.get(`/r/hold?${n}`, from(`10.0.${n}.1`)));
    t.equal((await Promise.race(scraped)).status, 403);
    release();
    await Promise.all(scraped);
    t.equal((await metricsOf(server))['hgweb_waiting{lane="costly"}'], 0);
    const seen = new Set();
    for (const end = performance.now() + 2500; performance.now() < end;) seen.add(await status());
    t.same([[...seen], switches()], [[403], ['on']], 'though the queue is empty');

    await until(() => switches().length === 2);
    t.same([await status(), switches()], [200, ['on', 'off']]);
    const challenged = requestsIn(server.stderr).filter(({ reason }) => reason === 'challenge');
    t.equal((await metricsOf(server))['hgweb_refusals_total{reason="challenge"}'], challenged.length);
  },
);

t.test('a few slow requests are an overload too', async (t) => {
  const { setting, started, release } = holdingCommand();
  const { get } = await serve(t, site, [setting, 'scrapers.challenge=overloaded', 'web.workers=1']);
  const slow = [get('/r/hold?1'), get('/r/hold?2')];
  await until(() => started().length === 1);
  await until(async () => (await get('/r/file/0')).status === 403);
  release();
  t.same(
    (await Promise.all(slow)).map(({ status }) => status),
    [200, 200],
  );
});
