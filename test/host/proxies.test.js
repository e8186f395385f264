import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Fastify from 'fastify';
import t from 'tap';
import { hgwebPlugin } from '../../dist/server/index.js';
import { makeRepo, tempFolder } from '../support/hg.js';
import { basic, clientOf, configFile, passwordFile, serve } from '../support/servers.js';

const repo = makeRepo([{ files: { 'a b': 'a' } }]);
const site = configFile(`[paths]\nr = ${repo}\n[web]\nallow-archive = zip\n[extensions]\nlfs =`);
const FORWARDED = {
  'x-forwarded-for': '198.51.100.1, 203.0.113.9, 10.0.0.1',
  'x-forwarded-proto': 'https',
  'x-forwarded-host': 'hg.test',
  'x-forwarded-prefix': '/code/',
};

/** The base of every kind of link that the server makes. They must all agree. */
async function baseOf(get, headers) {
  const page = (await get('/r/', { headers })).text;
  const upload = { operation: 'upload', objects: [{ oid: 'a'.repeat(64), size: 1 }] };
  const lfs = await get('/r/.git/info/lfs/objects/batch', {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/vnd.git-lfs+json' },
    body: JSON.stringify(upload),
  });
  const clone = /value="hg clone (\S+)\/r"/.exec(page)[1];
  const { origin } = new URL(clone);
  return new Set([
    clone,
    /<id>([^<]*)\/r\/#changeset/.exec((await get('/r/atom-log', { headers })).text)[1],
    (await get('/r/json-summary', { headers })).json.archives[0].url.replace('/r/archive/tip.zip', ''),
    lfs.json.objects[0].actions.upload.href.replace(/\/r\/.hg.*/, ''),
    origin + (await get('/?style=raw', { headers })).text.trim().replace('/r/', ''),
    ...Array.from(page.matchAll(/(?:href|src|action)="([^"]*?)\/(?:r|static)\//g), ([, start]) => origin + start),
  ]);
}

const OPEN = ['web.allow-push=*', 'web.push_ssl=no'];

t.test('forwarding headers are believed from a trusted proxy, and from nobody else', async (t) => {
  const trusting = await serve(t, site, [...OPEN, 'web.trusted-proxies=127.0.0.1 10.0.0.0/8']);
  t.same(await baseOf(trusting.get, FORWARDED), new Set(['https://hg.test/code']));
  t.same(
    await baseOf(trusting.get, {
      forwarded: 'for=192.0.2.7;host=evil.test, for="[2001:db8::1]:99";proto=https;host="hg.test:8443"',
    }),
    new Set(['https://hg.test:8443']),
  );
  for (const headers of [{ 'x-forwarded-host': '"><b>' }, { 'x-forwarded-prefix': '//evil.test' }])
    t.equal((await trusting.get('/r/', { headers })).status, 400);
  await trusting.stop('SIGTERM');
  t.same(
    new Set(trusting.stderr.match(/(?<="address":")[^"]+/g)),
    new Set(['203.0.113.9', '2001:db8::1', '127.0.0.1']),
  );

  const wary = await serve(t, site, [...OPEN, 'web.trusted-proxies=192.0.2.1']);
  t.same(await baseOf(wary.get, FORWARDED), new Set([wary.url.slice(0, -1)]));
});

t.test('links are right with --prefix, and with web.baseurl', async (t) => {
  const kept = await serve(t, site, [...OPEN, 'web.trusted-proxies=127.0.0.1'], { args: ['--prefix', 'code'] });
  t.same(await baseOf(kept.get), new Set([kept.url.slice(0, -1)]));
  t.same(await baseOf(kept.get, FORWARDED), new Set(['https://hg.test/code']));
  const root = clientOf(new URL('/', kept.url));
  t.same(
    [(await root.get('/r/')).status, (await root.get('/codex/')).status, (await root.get('/code')).status],
    [404, 404, 200],
  );
  t.same(
    await baseOf((await serve(t, site, [...OPEN, 'web.baseurl=https://base.test/x/'])).get),
    new Set(['https://base.test/x']),
  );
});

t.test('a proxy on a Unix socket may name the user', async (t) => {
  const socketPath = join(tempFolder(), 'socket');
  const settings = ['web.allow_read=ann', 'web.user-header=X-User'];
  const options = { args: ['--socket', socketPath], connect: { socketPath } };
  const asAnn = { headers: { 'x-user': 'ann' } };
  await (await serve(t, site, [], options)).stop();
  const { get } = await serve(t, site, [...settings, 'web.trusted-proxies=unix'], options);
  t.same([(await get('/r/', asAnn)).status, (await get('/r/')).status], [200, 401]);
  t.equal((await (await serve(t, site, [...settings, 'web.trusted-proxies=unix'])).get('/r/', asAnn)).status, 401);
});

t.test("a proxy's way of saying that there is no user names nobody", async (t) => {
  const { get } = await serve(t, site, [
    'web.deny_read=eve',
    'web.user-header=X-User',
    'web.trusted-proxies=127.0.0.1',
    `web.htpasswd=${await passwordFile('ann')}`,
  ]);
  const statusOf = async (name, headers) => (await get('/r/', { headers: { 'x-user': name, ...headers } })).status;
  for (const name of [
    '',
    '(null)',
    '(null)@example.org',
    '{http.auth.user.id}',
    '{http.auth.user.email}',
    '{http.auth.user.id}@example.org',
    '{http.reverse_proxy.header.Remote-User}',
  ])
    t.equal(await statusOf(name), 401, `"${name}"`);
  for (const name of ['null', 'ann.lee@example.org', 'Ann (ops)', '{3f2504e0-4f89-11d3-9a0c-0305e82c3301}'])
    t.equal(await statusOf(name), 200, name);
  t.equal(await statusOf('(null)', basic('ann')), 200, 'our own password file still counts');
});

t.test('a changed password file holds from the next request', async (t) => {
  const file = await passwordFile('ann');
  const { get } = await serve(t, site, ['web.allow_read=ann bob', `web.htpasswd=${file}`]);
  const statuses = async () => [
    (await get('/r/', { headers: basic('ann') })).status,
    (await get('/r/', { headers: basic('bob') })).status,
  ];
  t.same(await statuses(), [200, 401]);
  writeFileSync(file, readFileSync(await passwordFile('bob')));
  t.same(await statuses(), [401, 200]);
});

t.test('the Fastify plugin mounts under a prefix, beside other routes', async (t) => {
  const fastify = Fastify();
  fastify.post('/echo', async ({ body }) => body);
  await fastify.register(hgwebPlugin, { prefix: '/hg', webConf: site, config: [...OPEN, 'web.workers=1'] });
  const url = await fastify.listen({ port: 0, host: '127.0.0.1' });
  const { get } = clientOf(`${url}/hg`);
  t.same(await baseOf(get), new Set([`${url}/hg`]));
  t.same(
    [(await get('/r/raw/tip/a%20b')).text, (await get('')).status, (await get('/static/hgweb.css')).status],
    ['a', 200, 200],
  );
  t.same(
    (
      await clientOf(url).get('/echo', {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: '{"a":1}',
      })
    ).json,
    { a: 1 },
  );
  await Promise.all([once(fastify.server, 'close'), fastify.close()]);
});
