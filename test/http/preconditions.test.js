import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { addHistory, makeRepo, nodeOf, tempFolder, writeFiles } from '../support/hg.js';
import { application, serve } from '../support/servers.js';

const repo = makeRepo([{ files: { 'x.html': '<script>alert(1)</script>' } }], {
  hgrc: '[web]\nguessmime = yes\nallow-archive = zip',
});
const protection = ({ headers }) =>
  ['content-security-policy', 'x-content-type-options', 'cache-control', 'etag'].map((name) => headers[name]);

for (const [name, get] of Object.entries({ function: await application(repo), server: (await serve(t, repo)).get })) {
  t.test(`a 304, a 206 and a HEAD have the protection of their 200 (${name})`, async (t) => {
    for (const path of [
      '/log',
      '/json-log',
      '/raw-file/tip/x.html',
      `/raw-file/${nodeOf(repo, 0)}/x.html`,
      '/archive/tip.zip',
    ]) {
      const whole = await get(path);
      const again = await get(path, { headers: { 'if-none-match': whole.headers.etag } });
      const others = [again, await get(path, { method: 'HEAD' }), await get(path, { headers: { range: 'bytes=0-1' } })];
      t.same([again.status, ...others.map(protection)], [304, ...others.map(() => protection(whole))], path);
    }
  });

  t.test(`a HEAD ignores Range (${name})`, async (t) => {
    for (const path of ['/raw-file/tip/x.html', '/static/hgweb.css', '/log']) {
      const length = (await get(path, { method: 'HEAD' })).headers['content-length'];
      const whole = { status: 200, headers: { 'content-length': length, 'content-range': undefined } };
      for (const range of ['bytes=0-1', 'bytes=999999-'])
        t.has(await get(path, { method: 'HEAD', headers: { range } }), whole, `${path} ${range}`);
    }
  });

  t.test(`conditions are taken in RFC 9110's order, and a 405 says what is allowed (${name})`, async (t) => {
    const path = '/raw-file/tip/x.html';
    const { etag } = (await get(path)).headers;
    const range = 'bytes=1-';
    const cases = [
      [{ 'if-match': etag, range }, 206],
      [{ 'if-match': '*' }, 200],
      [{ 'if-match': `W/${etag}` }, 412],
      [{ 'if-match': '"other"', 'if-none-match': etag }, 412],
      [{ 'if-match': '"other"', range: 'bytes=999-' }, 412],
      [{ 'if-none-match': '*' }, 304],
      [{ 'if-none-match': etag, range }, 304],
      [{ 'if-range': etag, range }, 206],
      [{ 'if-range': `W/${etag}`, range }, 200],
      [{ 'if-range': 'Wed, 01 Jan 2020 00:00:00 GMT', range }, 200],
    ];
    for (const [headers, status] of cases)
      t.equal((await get(path, { headers })).status, status, JSON.stringify(headers));
    addHistory(repo, [{ files: { 'x.html': name } }]);
    t.has(await get(path, { headers: { 'if-range': etag, range } }), { status: 200, text: name });
    t.equal((await get(path, { headers: { 'if-match': etag, range } })).status, 412);
    t.equal((await get('/raw-file/tip/none', { headers: { 'if-none-match': '*' } })).status, 404);
    t.has(await get('/log', { method: 'DELETE' }), { status: 405, headers: { allow: 'GET, HEAD' } });
    t.has(await get('/?cmd=unbundle'), { status: 405, headers: { allow: 'POST' } });
  });
}

t.test("a static file's ETag is of its content, wherever and whenever it was installed", async (t) => {
  const [here, there] = [0, 1].map(() => writeFiles(tempFolder(), { 'site.css': 'a {}' }));
  utimesSync(join(there, 'site.css'), 1, 1);
  const repository = makeRepo();
  const served = await serve(t, repository, [`web.static=${here}`]);
  const other = await application({ repository, config: [`web.static=${there}`] });
  const { etag } = (await served.get('/static/site.css')).headers;
  const held = { headers: { 'if-none-match': etag } };
  t.has(await other('/static/site.css', held), { status: 304, headers: { etag } });
  t.equal((await served.get('/static/site.css', held)).status, 304);
  writeFiles(here, { 'site.css': 'b {}' });
  t.has(await served.get('/static/site.css', held), { status: 200, text: 'b {}' });
});

t.test('a revset keeps its answer out of caches only if it depends on the time', async (t) => {
  const get = await application(repo);
  const steady = [
    'desc("update")',
    'desc("date(x)")',
    'date("2017")',
    'date("<2016-01-01 10:00 +0200")',
    'date("2015 to Mar 2020")',
  ];
  const changing = [
    'date("-7")',
    'date(today)',
    'date(">Mar 5")',
    'date("10:00")',
    'tip or not date(range="2015 to now")',
    'date("-" ## 3)',
  ];
  for (const revset of [...steady, ...changing]) {
    for (const command of ['json-log', 'json-subrepos']) {
      const { status, headers } = await get(`/${command}?rev=${encodeURIComponent(revset)}`);
      t.same([status, 'etag' in headers], [200, steady.includes(revset)], `${command}: ${revset}`);
    }
  }
});
