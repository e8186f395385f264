import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sign } from 'cookie-signature';
import t from 'tap';
import { RateLimit, SCRAPER_SETTINGS, Tarpit } from '../../dist/server/internals.js';
import { configure, hg, makeRepo, nodeOf, ROOT, tempFolder, writeFiles } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';

const folder = tempFolder();
const repo = makeRepo([{ files: { 'dir/a': 'one\n' } }, { files: { 'dir/a': 'two\n' } }], { at: join(folder, 'r') });
hg(repo, 'tag', '--local', '-r', '0', 'v1', 'deadbeef');
hg(repo, 'bookmark', '-r', '0', 'cafe');
const other = makeRepo([{ files: { a: 'a' } }], { at: join(folder, 'other') });
const node = nodeOf(repo, 0);
const short = node.slice(0, 12);
const webConf = configFile(`[paths]\n/ = ${folder}/*\n[web]\nallow-archive = gz zip\n[extensions]\nscrapers =`);
const guarded = (...settings) => application({ webConf, config: settings.map((setting) => `scrapers.${setting}`) });
const DEEP = `/r/annotate/${short}/dir/a`;

const OPEN = [
  ...['/', '/?style=atom', '/static/hgweb.css', '/r', '/r/tags', '/r/branches', '/r/help/log', '/r/files/tip'],
  ...['/r/log', '/r/shortlog/default', '/r/graph/v1', '/r/log?revcount=120', '/r/json-log'],
  ...['tip', 'default', 'v1', 'deadbeef', 'cafe'].flatMap((name) => [`/r/file/${name}/dir/a`, `/r/file/${name}/dir`]),
  ...['/r/file', '/r/diff/v1/dir/a', '/r/json-file/default/dir/a'],
  ...[`/r/rev/${node}`, '/r/rev/0', `/r/raw-rev/${short}`, `/r/json-rev/${short}`, `/r?cs=${short}`],
  ...[`/r/raw-file/${node}/dir/a`, '/r/raw/0/dir/a', `/r/file/${short}/dir/a?style=raw`],
  ...['/r/atom-log', '/r/rss-log/tip/dir/a', '/r/atom-tags'],
  ...['/r/archive/default.tar.gz', '/r/archive/deadbeef.zip', '/r/archive/v1.zip/dir', '/r?cmd=archive&type=gz'],
  ...['/r?cmd=capabilities', `/r?cmd=lookup&key=${node}`, `/r?cmd=changegroup&roots=${node}`],
];
const DEEP_PAGES = [
  ...[node, short, node.slice(0, 7), short.toUpperCase(), `x${short}`, '0', '-1', `tip:${short}`].map(
    (revision) => `/r/file/${revision}/dir/a`,
  ),
  ...['file', 'manifest', 'files', 'shortlog', 'changelog', 'log', 'graph', 'raw-log'].map(
    (command) => `/r/${command}/${short}`,
  ),
  ...['diff', 'comparison', 'log', 'raw-diff', 'raw-annotate', 'gitweb-file'].map(
    (command) => `/r/${command}/${short}/dir/a`,
  ),
  ...['/r/annotate/tip/dir/a', '/r/log/tip/dir/a', '/r/log?rev=two', '/r/grep/tip?q=o', '/r/rev/0:1', '/r/compare/0/1'],
  ...[
    `/r/log/default?from=${short}`,
    '/r/graph?date=2001-01-01',
    '/r/shortlog/tip?cursor=0',
    '/r/shortlog?revcount=5000',
    `/r?node=${short}`,
  ],
  '/?q=two',
  ...[`/r?cmd=file&node=${short}&file=dir/a`, `/r?f=${short};file=dir/a`, `/r?mf=${short}`, `/r/%66ile/%30/dir/a`],
];
const DEEP_JSON = [`/r/json-annotate/tip/dir/a`, `/r/file/${short}/dir/a?style=json`];
const DEEP_ARCHIVES = [`/r/archive/${node}.tar.gz`, '/r/archive/0.zip', `/r?ca=${short};type=gz`];
const DEEP_FEEDS = [`/r/atom-log/${short}/dir/a`, '/r/rss-log?rev=two'];
const ALL = [...OPEN, ...DEEP_PAGES, ...DEEP_JSON, ...DEEP_ARCHIVES, ...DEEP_FEEDS];

async function pathsWith(status, get, request) {
  const found = [];
  for (const path of ALL) if ((await get(path, request)).status === status) found.push(path);
  return found;
}

async function passFrom(get, request) {
  const { headers } = await get('/r/scrapers-pass', { method: 'POST', ...request });
  return { cookie: headers['set-cookie'].split(';')[0] };
}

t.test('with no settings, every request is served', async (t) => {
  t.same(await pathsWith(200, await guarded()), ALL);
});

t.test('deep history is challenged however its URL is spelled, and nothing else is', async (t) => {
  const get = await guarded('challenge=always');
  t.same(await pathsWith(403, get), DEEP_PAGES);
  for (const agent of ['mercurial/proto-1.0', 'Googlebot/2.1'])
    t.equal((await get(DEEP, { headers: { 'user-agent': agent, 'x-hgproto-1': '0.1' } })).status, 403, agent);
  t.equal((await get('/r/annotate/0/dir/a?style=atom')).status, 403, 'annotate is no feed');
  t.same(await pathsWith(200, get, { headers: await passFrom(get) }), ALL, 'a pass opens it');
  t.same(await pathsWith(200, get, { user: 'ann' }), ALL, 'and so does a login');

  const strict = await guarded('challenge=always', 'challenge-also=json, archives');
  t.same(await pathsWith(403, strict), [...DEEP_PAGES, ...DEEP_JSON, ...DEEP_ARCHIVES]);
  t.equal((await strict(DEEP_JSON[0])).json.code, 'forbidden');
});

t.test("a theme's log, which its script loads as the reader scrolls, is not challenged", async (t) => {
  const templates = writeFiles(tempFolder(), {
    'own/map': "mimetype = 'text/html'\nshortlog = 'log'\nmanifest = 'folder'",
  });
  const config = ['scrapers.challenge=always', `web.templates=${templates}`, 'web.style=own'];
  const get = await application({ webConf, config });
  t.same([(await get(`/r/shortlog/${short}`)).text, (await get(`/r/file/${short}`)).status], ['log', 403]);
});

t.test('deep history in every form is limited for each network', async (t) => {
  const get = await guarded('requests-per-minute=1', 'allow=203.0.113.0/28, 2001:db8:f::1');
  await get(DEEP);
  t.same(await pathsWith(200, get), OPEN);
  t.same(await pathsWith(429, get), ALL.slice(OPEN.length));
  const { headers, json } = await get(DEEP_JSON[0]);
  t.ok(headers['retry-after'] > 30 && headers['retry-after'] <= 60);
  t.same([json.code, headers['cache-control']], ['too-many-requests', 'private, no-store']);

  const statuses = async (...addresses) => {
    const answers = [];
    for (const remoteAddress of addresses) answers.push((await get(DEEP, { remoteAddress })).status);
    return answers;
  };
  t.same(await statuses('192.0.2.1', '192.0.2.200', '192.0.3.1'), [200, 429, 200]);
  t.same(await statuses('2001:db8::1', '2001:db8::ffff:1', '2001:db8:0:1::1'), [200, 429, 200]);
  t.same(await statuses('203.0.113.1', '203.0.113.1', '203.0.113.16', '203.0.113.16'), [200, 200, 200, 429]);
  t.same(await statuses('2001:db8:f::1', '2001:db8:f::1', 'unix', 'unix'), [200, 200, 200, 429]);
  t.equal((await get(DEEP, { user: 'ann' })).status, 200);
});

t.test('the limit remembers a bounded number of clients, and keeps those who go on', async (t) => {
  const limit = new RateLimit();
  limit.take('steady', 1);
  for (let n = 0; n < 50_000; n++) {
    limit.take(`${n}`, 1);
    if (n % 10_000 === 0) t.ok(limit.take('steady', 1) > 0);
  }
  t.equal(limit.clients, 20_000);
});

t.test('only the refusals of a flood are delayed', async (t) => {
  const tarpit = new Tarpit();
  const held = Array.from({ length: 2000 }, (_, n) => tarpit.hold(n));
  t.ok(held.findIndex((refusal) => refusal instanceof Promise) >= 500);
  t.same(await Promise.all(held), [...held.keys()]);
  t.equal(tarpit.hold('later'), 'later');
});

t.test('a denied agent gets nothing, in any letter case, unless it is exempt', async (t) => {
  const get = await guarded('deny-agents=harvester, "Data Miner", ""', 'allow=192.0.2.7');
  const as = (agent, more) => ({ headers: { 'user-agent': agent }, ...more });
  t.same(await pathsWith(403, get, as('Mozilla/5.0 (compatible; HARVESTER/2.0)')), ALL);
  const requests = [
    as('data miner'),
    as('Data/1 Miner'),
    {},
    as('Harvester', { user: 'ann' }),
    as('Harvester', { remoteAddress: '192.0.2.7' }),
  ];
  const answers = await Promise.all(requests.map((request) => get('/', request)));
  t.same(
    answers.map(({ status }) => status),
    [403, 200, 200, 200, 200],
  );
});

t.test('a pass is signed, expires, and works wherever the secret is the same', async (t) => {
  const [one, twin, stranger] = await Promise.all(
    ['s3', 's3', 'other'].map((secret) => guarded('challenge=always', `secret=${secret}`)),
  );
  const headers = await passFrom(one);
  t.same([(await twin(DEEP, { headers })).status, (await stranger(DEEP, { headers })).status], [200, 403]);

  const statusWith = async (value) =>
    (await one(DEEP, { headers: { cookie: `a=b; hgweb-pass=${encodeURIComponent(value)}` } })).status;
  const now = Math.floor(Date.now() / 1000);
  const [valid, expired] = [now + 60, now - 1].map((expiry) => sign(`${expiry}.id`, 's3'));
  const extended = expired.replace(`${now - 1}`, `${now + 60}`);
  t.same(
    await Promise.all([valid, expired, extended, `${now + 60}.id`, ''].map(statusWith)),
    [200, 403, 403, 403, 403],
  );
  t.equal((await one(DEEP, { headers: { cookie: 'hgweb-pass=%E0%A4%A' } })).status, 403);

  const { headers: given } = await one('/r/scrapers-pass', { method: 'POST', prefix: '/hg', secure: true });
  t.match(given['set-cookie'], /; Max-Age=604800; Path=\/hg\/; HttpOnly; Secure; SameSite=Lax$/);
  t.notOk((await one('/r/scrapers-pass')).headers['set-cookie'], 'following a link gives none');
});

t.test('a pass that is handed around is limited, and new passes do not lift the limit of a network', async (t) => {
  const servedOf = async (get, count, requestFor) => {
    let served = 0;
    for (let n = 0; n < count; n++) served += (await get('/r/file/0/dir/a', requestFor(n))).status === 200;
    return served;
  };
  const get = await guarded('challenge=always', 'requests-per-minute=3');
  const headers = await passFrom(get);
  t.equal(await servedOf(get, 10, (n) => ({ headers, remoteAddress: `10.0.${n}.1` })), 3);

  const passes = await Promise.all([1, 2, 3].map((n) => passFrom(get, { remoteAddress: `10.1.${n}.1` })));
  const remoteAddress = '192.0.2.1';
  t.equal(await servedOf(get, 10, () => ({ remoteAddress })), 0, 'these are challenged, and not charged');
  t.equal(await servedOf(get, 9, (n) => ({ headers: passes[n % 3], remoteAddress })), 3);

  const unlimited = await guarded('challenge=always');
  const shared = await passFrom(unlimited);
  const served = await servedOf(unlimited, 200, (n) => ({ headers: shared, remoteAddress: `10.0.${n}.1` }));
  t.ok(served >= 120 && served < 200, `${served} with no limit set`);
});

t.test('the button leads back to the page, and never to another site', async (t) => {
  const get = await guarded('challenge=always');
  const page = '/r/log?rev=%22%3E%3Cb%3E+%FF&a="><script>';
  const { text } = await get(page, { prefix: '/hg' });
  t.notMatch(text, '"><script>');
  const [, action] = /action="\/hg([^"]*)"/.exec(text);
  const { status, headers } = await get(action, { method: 'POST', prefix: '/hg' });
  t.same([status, headers.location], [303, '/hg/r/log?rev=%22%3E%3Cb%3E+%FF&a=%22%3E%3Cscript%3E']);

  for (const to of [
    '/evil.example',
    '//evil.example',
    '\\evil.example',
    './/evil.example',
    'https://evil.example',
    '\t/evil.example',
    'a\r\nx: y',
  ]) {
    for (const user of [undefined, 'ann']) {
      const { location } = (await get(`/r/scrapers-pass?to=${encodeURIComponent(to)}`, { method: 'POST', user }))
        .headers;
      t.match(location, /^\/(?![/\\])[ -~]*$/, JSON.stringify(to));
    }
  }
});

t.test("a repository's hgrc may have its own settings, from the next request on", async (t) => {
  const get = await guarded();
  t.equal((await get('/other/file/0/a')).status, 200);
  configure(other, '[scrapers]\nchallenge = always');
  t.same([(await get('/other/file/0/a')).status, (await get(DEEP)).status], [403, 200]);
});

t.test('a mistaken setting is reported with its place, and the manual lists them all', async (t) => {
  for (const [setting, complaint] of [
    ['challenge=sometimes', 'scrapers.challenge takes never or overloaded or always, not "sometimes"'],
    ['challenge-also=feeds', 'takes json or archives'],
    ['allow=10.1', 'scrapers.allow takes addresses and CIDR ranges, not "10.1"'],
    ['allow=10.0.0.0/33', 'not "10.0.0.0/33"'],
    ['requests-per-minute=-1', 'must be 0 or more'],
  ])
    t.match((await guarded(setting)).logs[0].message, new RegExp(`scrapers is left out: .*--config: .*${complaint}`));

  const manual = readFileSync(join(ROOT, 'docs/scrapers.md'), 'utf8').replace(/ +/g, ' ');
  const rows = Object.entries(SCRAPER_SETTINGS).map(
    ([name, { default: value, doc }]) => `| \`${name}\` | ${value && `\`${value}\` `}| ${doc} |`,
  );
  t.same(manual.match(/^\| `scrapers\..*/gm), rows);
});

t.test("the button on the site's search gives a pass, and leads back to the search", async (t) => {
  const get = await guarded('challenge=always');
  const [, action] = /action="([^"]*)"/.exec((await get('/?q=two')).text);
  t.match((await get(action, { method: 'POST' })).headers, { location: '/?q=two', 'set-cookie': /./ });
});
