import { once } from 'node:events';
import { createServer } from 'node:http';
import t from 'tap';
import { launchChromium } from '../support/chromium.js';
import { example } from '../support/examples.js';
import { cloneOf } from '../support/fixtures.js';
import { makeRepo, nodeOf } from '../support/hg.js';
import { configFile, serve } from '../support/servers.js';

const browser = await launchChromium(t);
const repo = makeRepo([{ files: { 'a b': 'some text' }, message: 'First' }], { hgrc: '[web]\nallow-archive = zip' });
const site = configFile(`[paths]\nr = ${repo}\n[web]\nprefix = /hg`);

/** The address of another site, with one empty page. */
async function otherSite(t) {
  const server = createServer((_request, response) => response.end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

t.test('the challenge takes one click, without JavaScript, and leads to the page that was asked for', async (t) => {
  const { url, get } = await serve(t, site, [example('challenge')]);
  const page = await (await browser.newContext({ javaScriptEnabled: false })).newPage();
  await page.goto(`${url}r/file/tip/a%20b`);
  t.match(await page.textContent('main'), 'some text');

  const history = `${url}r/log/tip/a%20b?patch=1&revcount=3`;
  await page.goto(history);
  t.equal(await page.textContent('h1'), 'One more step');
  await page.click('text=Show the page');
  await page.waitForURL(history);
  t.match(await page.textContent('main'), 'First');
  await page.goto(`${url}r/annotate/tip/a%20b`);
  t.match(await page.textContent('main'), 'some text');

  const paths = ['log/tip/a%20b?patch=1&revcount=3', 'log?rev=First', 'json-annotate/tip/a%20b', 'archive/tip.zip'];
  const statuses = await Promise.all(paths.map(async (path) => (await get(`/r/${path}`)).status));
  t.same(statuses, [303, 303, 200, 200], 'a client with no cookie gets no costly page, though one is kept');
  t.equal(nodeOf(cloneOf(`${url}r`), 'tip'), nodeOf(repo, 'tip'));
  for (const to of ['//example.org', '../..//example.org', '%0d%0aa:b']) {
    const { headers } = await get(`/r/challenge?to=${to}`, { method: 'POST' });
    t.equal(new URL(headers.location).origin, new URL(url).origin, to);
  }
});

t.test('CORS lets a named site read JSON and raw files, and no other site or page', async (t) => {
  const [friend, stranger] = [await otherSite(t), await otherSite(t)];
  const { url } = await serve(t, site, [example('cors'), `cors.origins=${friend}`]);
  const page = await browser.newPage();
  const read = (path, headers) =>
    page.evaluate(
      ([address, headers]) =>
        fetch(address, { headers }).then(
          async (answer) => ({ status: answer.status, etag: answer.headers.get('etag'), text: await answer.text() }),
          () => 'blocked',
        ),
      [url + path, headers],
    );
  const lasting = `r/raw-file/${nodeOf(repo, 0)}/a%20b`;

  // The stranger goes first, so that what the browser keeps of its answers could spoil the friend's.
  await page.goto(stranger);
  t.same([await read('r/json-log'), await read(lasting)], ['blocked', 'blocked']);
  await page.goto(friend);
  const log = await read('r/json-log');
  t.match(log, { status: 200, text: 'First' });
  t.has(await read('r/json-log', { 'if-none-match': log.etag }), { status: 304 }, 'after a preflight');
  t.has(await read(lasting), { status: 200, text: 'some text' });
  t.has(await read('r/rawfile/tip/a%20b', { range: 'bytes=-4' }), { status: 206, text: 'text' });
  t.has([await read('r/json-rev/none'), await read('?style=json')], [{ status: 404 }, { status: 200 }]);
  t.equal(await read('r/log'), 'blocked');
  await page.goto(stranger);
  t.equal(await read(lasting), 'blocked');
});
