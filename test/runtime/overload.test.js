import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { addHistory, makeRepo, nodeOf, ROOT, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { basic, metricsOf, passwordFile, serve, until } from '../support/servers.js';

const passwords = await passwordFile('ann', 'bob');

async function setUp(t, ...settings) {
  const repo = makeRepo([{ files: { a: 'a' } }]);
  const server = await serve(t, repo, [
    `extensions.probe=${ROOT}/test/support/probe.mjs`,
    'web.workers=2',
    'web.metrics-allow=127.0.0.1',
    `web.htpasswd=${passwords}`,
    'web.allow-archive=gz',
    ...settings,
  ]);
  const notes = () =>
    existsSync(join(repo, 'notes')) ? readFileSync(join(repo, 'notes'), 'utf8').trim().split('\n') : [];
  const metric = async (name) => (await metricsOf(server))[name] ?? assert.fail(`there is no metric ${name}`);
  return { ...server, repo, notes, metric, release: () => writeFiles(repo, { go: '' }) };
}

t.test('an answer is made once for each user, until the repository changes', async (t) => {
  const { get, notes, repo } = await setUp(t);
  for (const user of [undefined, 'ann', 'bob', undefined, 'ann']) {
    const { json, headers } = await get('/json-count', { headers: user && basic(user) });
    t.same([json.user, headers['cache-control']], [user, user ? 'private, no-cache' : 'public, no-cache']);
  }
  t.same(notes(), ['counted undefined', 'counted ann', 'counted bob']);
  const conditional = { headers: { 'if-none-match': (await get('/json-count')).headers.etag } };
  t.equal((await get('/json-count', conditional)).status, 304);
  addHistory(repo, [{}]);
  t.same([(await get('/json-count', conditional)).status, notes().length], [200, 4]);
});

t.test('a 304 comes before any rendering, even from another instance', async (t) => {
  const { get, notes, repo } = await setUp(t, 'web.response-cache-size=0', 'web.baseurl=http://hg.test');
  const { etag } = (await get('/count')).headers;
  const twin = await serve(
    t,
    repo,
    [
      `extensions.probe=${ROOT}/test/support/probe.mjs`,
      'web.workers=2',
      'web.metrics-allow=127.0.0.1',
      `web.htpasswd=${passwords}`,
      'web.allow-archive=gz',
      'web.response-cache-size=0',
      'web.baseurl=http://hg.test',
    ],
    { args: ['-E', join(tempFolder(), 'log')] },
  );
  for (const ask of [get, twin.get])
    t.equal((await ask('/count', { headers: { 'if-none-match': `"other", W/${etag}` } })).status, 304);
  t.equal(notes().length, 1);
});

t.test('downloads at a full hash last for good, text is compressed, and the cache is bounded', async (t) => {
  const { get, repo, metric } = await setUp(t, 'web.response-cache-size=100k');
  const node = nodeOf(repo, 0);
  const control = async (path, headers) => (await get(path, { headers })).headers['cache-control'];
  for (const path of [`/raw-file/${node}/a`, `/archive/${node}.tar.gz`])
    t.same(
      [await control(path), await control(path, basic('ann'))],
      ['public', 'private'].map((who) => `${who}, max-age=31536000, immutable`),
    );
  for (const path of ['/raw-file/tip/a', `/raw-file/${node.slice(0, 12)}/a`])
    t.equal(await control(path), 'public, no-cache');

  const page = (await get('/log')).text;
  const sheet = /href="([^"]*hgweb.css)"/.exec(page)[1];
  t.match(await control(sheet), 'immutable');
  t.equal(await control(sheet.replace(/_\w+/, '_0000000000')), 'no-cache');
  for (const path of ['/log', sheet]) {
    const packed = await get(path, { headers: { 'accept-encoding': 'br, gzip' } });
    t.same(
      [packed.headers['content-encoding'], packed.headers.vary, `${gunzipSync(packed.bytes)}`],
      ['gzip', 'Accept-Encoding', (await get(path)).text],
    );
  }
  for (let i = 0; i < 200; i++) await get(`/log?${i >> 1}`);
  const bytes = await metric('hgweb_cache_bytes');
  t.ok(bytes > 50_000 && bytes <= 102_400, `${bytes}`);
});

t.test('pages that are asked for once cannot push out one that is asked for again', async (t) => {
  const { get, notes } = await setUp(t, 'web.response-cache-size=100k');
  const scrape = async (round) => {
    for (let i = 0; i < 50; i++) await get(`/log?${round}-${i}`);
  };
  for (const path of ['/json-count?soon', '/json-count?soon', '/json-count?late']) await get(path);
  await scrape(1);
  await get('/json-count?late');
  t.equal(notes().length, 3);
  await scrape(2);
  for (const path of ['/json-count?soon', '/json-count?late']) await get(path);
  t.equal(notes().length, 3);
});

t.test('identical requests in flight are computed once', async (t) => {
  const { get, notes, release } = await setUp(t);
  const asked = Array.from({ length: 10 }, () => get('/hold'));
  await until(() => notes().length > 0);
  release();
  t.same([(await Promise.all(asked)).map(({ text }) => text), notes()], [Array(10).fill('done'), ['began']]);
});

t.test('costly work cannot keep clones, users and cheap pages waiting, and its queue is bounded', async (t) => {
  const { get, url, metric, notes, release } = await setUp(t, 'web.queue-size=3');
  const held = [get('/hold')];
  await until(() => notes().length > 0);
  held.push(...[1, 2, 3].map((i) => get(`/hold?${i}`)));
  await until(async () => (await metric('hgweb_waiting{lane="costly"}')) === 3);
  t.has(await get('/archive/tip.tar.gz'), { status: 503, headers: { 'retry-after': '5' } });
  t.same(
    [
      (await get('/')).status,
      (await get('/raw/tip/a', { headers: basic('ann') })).status,
      (await get('/.hg/health')).text,
    ],
    [200, 200, 'ok\n'],
  );
  t.has(await tryHg('.', 'clone', url, join(tempFolder(), 'clone')), { code: 0 });
  release();
  t.same(
    (await Promise.all(held)).map(({ status }) => status),
    [200, 200, 200, 200],
  );
});

t.test('work stops when its clients leave', async (t) => {
  const { open, notes, metric } = await setUp(t, 'web.deadline=600');
  const leaving = new AbortController();
  const asked = Promise.all([1, 2].map(() => open('/hold', { signal: leaving.signal })));
  await until(() => notes().length > 0);
  leaving.abort();
  await t.rejects(asked);
  await until(() => notes().includes('stopped'));
  t.equal(await metric('hgweb_worker_restarts_total'), 0);
});

t.test('work stops at the deadline, and a worker that is stuck or dies is replaced', async (t) => {
  const { get, metric } = await setUp(t, 'web.deadline=1', 'web.workers=1');
  const restarts = () => metric('hgweb_worker_restarts_total');
  for (const path of ['/hold', '/never']) t.match(await get(path), { status: 503, text: /too long/ });
  t.equal(await restarts(), 0);
  for (const [i, [path, status]] of [
    ['/spin', 503],
    ['/crash', 500],
  ].entries()) {
    t.equal((await get(path)).status, status);
    await until(async () => (await restarts()) === i + 1 && (await get(`/log?${i}`)).status === 200);
  }
  t.match(await (await setUp(t, 'web.deadline=1', 'web.workers=0')).get('/hold'), { status: 503, text: /too long/ });
});

t.test('a slow reader holds no worker, is sent only what it takes, and is dropped in the end', async (t) => {
  const { open, get, notes } = await setUp(t, 'web.workers=1', 'web.max-streams=1', 'web.send-timeout=2');
  const { body } = await open('/flood');
  body.on('error', () => {});
  t.same([(await get('/log')).status, (await get('/flood?2')).status], [200, 503]);
  await until(() => notes().includes('closed'));
  t.ok(notes().length < 200, `${notes().length} of 400 chunks were made`);
  t.equal((await get('/flood')).bytes.length, 400 << 18);
});

t.test('limits are met with a clear refusal, and metrics are not public', async (t) => {
  const { get } = await setUp(t, 'web.metrics-allow=');
  t.match(await get(`/log?rev=${'a'.repeat(17_000)}`), { status: 414, text: /web.max-url-size/ });
  t.same(
    [
      (await get('/', { headers: { 'x-big': 'a'.repeat(200_000) } })).status,
      (await get('/', { headers: { 'x-big': 'a'.repeat(263_000) } })).status,
    ],
    [200, 431],
  );
  t.equal((await get('/.hg/metrics')).status, 403);
  t.equal(
    (await (await setUp(t)).get('/.hg/metrics', { headers: { 'x-forwarded-for': '192.0.2.1' } })).status,
    403,
    'nor through a proxy that is not trusted',
  );
  t.match((await get('/robots.txt')).text, 'Disallow: /*/annotate/');
  t.match((await get('/rev/0')).text, '<meta name="robots" content="nofollow">');
});

t.test('SIGTERM lets a request under way finish', async (t) => {
  const { get, child, exited, notes, release } = await setUp(t);
  const asked = get('/hold');
  await until(() => notes().length > 0);
  child.kill('SIGTERM');
  await until(() =>
    get('/log').then(
      ({ status }) => status === 503,
      () => true,
    ),
  );
  release();
  t.same([(await asked).text, await exited], ['done', [0, null]]);
});

t.test('an answer to credentials that are meant for a proxy is private', async (t) => {
  const repo = makeRepo([{ files: { a: 'a' } }]);
  const { get } = await serve(t, repo);
  for (const path of ['/log', `/raw-file/${nodeOf(repo, 0)}/a`]) {
    t.match((await get(path)).headers['cache-control'], /^public/);
    t.match((await get(path, { headers: { authorization: 'Bearer x' } })).headers['cache-control'], /^private/);
  }
});
