import { writeFileSync } from 'node:fs';
import Fastify from 'fastify';
import t from 'tap';
import { hgwebPlugin } from '../../dist/server/index.js';
import { configure, makeRepo, nodeOf, tempFolder, tryHg } from '../support/hg.js';
import { ahead, linesOf } from '../support/mercurials.js';
import { basic, clientOf, configFile, from, metricsOf, passwordFile, withLogin } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{}]);
const ECHO = setUpBy(`r.webcommand('echo', ({ request: { user, origin, remoteAddress, secure } }) =>
  ({ view: 'echo', data: { user, origin, remoteAddress, secure } }));`);

/** A program that `setUp` gives its routes. `warnings` has what it logs. */
async function program(t, setUp, options) {
  const warnings = [];
  const logger = { level: 'warn', stream: { write: (line) => warnings.push(JSON.parse(line).msg) } };
  const fastify = Fastify({ forceCloseConnections: true, logger, ...options });
  t.teardown(() => fastify.close());
  await setUp(fastify);
  return { fastify, warnings, ...clientOf(await fastify.listen({ host: '127.0.0.1', port: 0 })) };
}

const withPlugin = (options) => (fastify) => fastify.register(hgwebPlugin, options);

t.test("the program's user is a login, and its failure refuses the request", async (t) => {
  const config = [ECHO, 'web.allow_read=ann, bob', `web.htpasswd=${await passwordFile('bob')}`];
  const { get, warnings } = await program(t, async (fastify) => {
    fastify.addHook('preHandler', async (request) => void (request.session = request.headers.cookie));
    const user = async ({ session }) => {
      if (Number(session)) throw Object.assign(new Error('a detail'), { statusCode: Number(session) });
      return session === 'object' ? { name: 'ann' } : session;
    };
    await fastify.register(hgwebPlugin, { repository, config, user });
  });
  const ask = (cookie) => get('/json-echo', { headers: { cookie } });
  t.match(await ask('ann'), { json: { user: 'ann' }, headers: { 'cache-control': 'private' } });
  t.equal((await get('/json-echo', { headers: basic('bob') })).json.user, 'bob');
  for (const [cookie, status] of Object.entries({ eve: 401, 401: 401, 403: 403, 418: 500, object: 500 }))
    t.match(await ask(cookie), { status, text: /^(?!.*a detail)/ }, cookie);
  t.match(warnings, ['a detail', "expected a user's name"]);
  t.equal((await get('/.hg/health', { headers: { cookie: '500' } })).status, 200);
});

t.test("hg is asked for a password that only the program checks, and a hook gets the program's user", async (t) => {
  const who = `${tempFolder()}/who`;
  const pushedTo = configure(makeRepo([{}]), `[hooks]\nchangegroup = echo "$REMOTE_USER" > ${who}`);
  const user = ({ headers }) => (headers.authorization === basic('ann').authorization ? 'Ann A' : undefined);
  const config = ['web.allow-push="Ann A"', 'web.push_ssl=no'];
  const { url } = await program(t, withPlugin({ prefix: '/hg', repository: pushedTo, config, user }));
  t.has(await tryHg(ahead(pushedTo), 'push', withLogin(`${url}/hg`, 'ann')), { code: 0 });
  t.same(linesOf(who), ['Ann A']);
});

t.test("a page on another site cannot push with a visitor's cookie", async (t) => {
  const pushedTo = makeRepo([{}]);
  const config = ['web.allow-push=ann', 'web.push_ssl=no', 'web.handover=yes'];
  const { url, get } = await program(
    t,
    withPlugin({ repository: pushedTo, config, user: ({ headers }) => headers.cookie }),
  );
  const args = `namespace=bookmarks&key=b&old=&new=${nodeOf(pushedTo, 0)}`;
  const batch = `batch&cmds=${encodeURIComponent(`pushkey ${args.replaceAll('&', ',')}`)}`;
  const post = async (call, origin) =>
    (await get(`/?cmd=${call}`, { method: 'POST', headers: { cookie: 'ann', origin } })).status;
  for (const call of [`pushkey&${args}`, batch])
    for (const origin of ['https://other.test', 'null']) t.equal(await post(call, origin), 403);
  t.same((await get('/json-bookmarks')).json.bookmarks, []);
  t.equal(await post(`pushkey&${args}`, url), 200);
  t.match((await get('/json-bookmarks')).json.bookmarks, [{ bookmark: 'b' }]);
});

t.test('the program reloads every site, and a bad configuration leaves the old one', async (t) => {
  const sites = ['one', 'two'].map(() => configFile(`[paths]\nold = ${repository}`));
  const { fastify, get } = await program(t, async (fastify) => {
    fastify.post('/own', async ({ body }) => body);
    for (const [i, webConf] of sites.entries())
      await fastify.register(hgwebPlugin, { prefix: `/${i}`, webConf, config: ['web.metrics-allow=127.0.0.1'] });
  });
  const served = (...paths) => Promise.all(paths.map(async (path) => (await get(`${path}/log`)).status));
  for (const site of sites) writeFileSync(site, `[paths]\nnew = ${repository}`);
  await Promise.all([fastify.hgweb.reload(), fastify.hgweb.reload()]);
  t.same(await served('/0/old', '/0/new', '/1/new'), [404, 200, 200]);

  writeFileSync(sites[0], '[paths');
  await t.rejects(fastify.hgweb.reload(), { code: 'bad-config' });
  t.same(await served('/0/new'), [200]);
  t.has(await metricsOf({ get: (path) => get(`/0${path}`) }), { hgweb_last_reload_successful: 0 });
  const posted = await get('/own', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: '{"a":1}',
  });
  t.same(posted.json, { a: 1 }, "the program's own routes keep their parsers");
  await fastify.close();
  await t.rejects(fastify.hgweb.reload(), /has been closed/);
});

t.test("forwarding headers count as Fastify's trustProxy says, unless the site lists its proxies", async (t) => {
  const forwarded = from('192.0.2.7, 10.0.0.1', { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'hg.test' });
  const direct = { origin: /^http:\/\/127/, remoteAddress: '127.0.0.1', secure: false };
  const behind = (remoteAddress) => ({ origin: 'https://hg.test', remoteAddress, secure: true });
  for (const [trustProxy, proxies, expected, metrics] of [
    [false, '', direct, 403],
    ['10.9.9.9', '', direct, 403],
    ['127.0.0.1', '', behind('10.0.0.1'), 200],
    [true, '', behind('192.0.2.7'), 403],
    [true, '10.9.9.9', direct, 403],
    [false, '127.0.0.1', behind('10.0.0.1'), 200],
  ]) {
    const config = [ECHO, `web.trusted-proxies=${proxies}`, 'web.metrics-allow=127.0.0.1, 10.0.0.1', 'web.workers=0'];
    const { get } = await program(t, withPlugin({ repository, config }), { trustProxy });
    t.match((await get('/json-echo', forwarded)).json, expected, `${trustProxy} and "${proxies}"`);
    t.equal((await get('/.hg/metrics', forwarded)).status, metrics);
  }
});

t.test('each setting that the plugin ignores gets a warning, and no other', async (t) => {
  const webConf = configFile(`[paths]\n/ = ${repository}\n[web]\naccesslog = -\nport = 80\nprefix = hg\nworkers = 0`);
  t.match((await program(t, withPlugin({ prefix: '/code', webConf }))).warnings, {
    length: 3,
    0: /hgweb.config:5: .* ignores web.port/,
    1: /ignores web.accesslog; use Fastify's logger/,
    2: /ignores web.prefix; it is registered at \/code/,
  });
  t.equal((await program(t, withPlugin({ prefix: '/hg/', webConf }))).warnings.length, 2);
});
