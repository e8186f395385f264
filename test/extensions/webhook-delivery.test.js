import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import t from 'tap';
import { WEBHOOK_SETTINGS } from '../../dist/server/internals.js';
import { cloneOf } from '../support/fixtures.js';
import { commit, flags, hg, makeRepo, nodeOf, ROOT, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { ahead, OPEN } from '../support/mercurials.js';
import { basic, configFile, embedded, freePort, hgweb, metricsOf, serve, until } from '../support/servers.js';
import { newSecret, receiver } from './webhook-receiver.js';

const answering = (status, headers) => (response) => response.writeHead(status, headers).end();
const NEVER = () => {};

/** A server for a new repository, with a function that pushes one changeset to it. */
async function pushable(t, settings) {
  const repo = makeRepo([{}]);
  const [server, clone] = [await serve(t, repo, [...OPEN, ...settings]), cloneOf(repo)];
  let count = 0;
  const push = async () => {
    const node = commit(clone, { count: `${count++}` });
    t.has(await tryHg(clone, 'push', server.url), { code: 0 });
    return node;
  };
  const lines = (event) =>
    server.stderr
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.includes(`"webhook-${event}"`))
      .map((line) => JSON.parse(line));
  const logged = (event, count = 1) => until(() => lines(event).length >= count && lines(event), `${count} × ${event}`);
  return { server, push, logged };
}

t.test('a failure is retried under the same id, by default too, and is logged and counted', async (t) => {
  const ci = await receiver(t, 'ci', (response, count) => answering(count === 1 ? 500 : 204)(response));
  const { server, push, logged } = await pushable(t, ci.settings);
  const node = await push();
  t.same(await ci.heard(2), await ci.heard(1));
  const [delivery, again] = ci.requests.map(({ headers }) => headers['webhook-id']);
  t.equal(again, delivery);
  t.match(await logged('failed'), [
    { level: 40, hook: 'ci', delivery, node, msg: /status 500 \(attempt 1; the next is in 2 s/ },
  ]);
  await logged('delivered');
  t.has(await metricsOf(server), {
    'hgweb_events_total{event="webhook-failed"}': 1,
    'hgweb_events_total{event="webhook-delivered"}': 1,
  });
});

t.test('receivers that hang, fail, redirect or are gone trouble neither the push nor each other', async (t) => {
  const elsewhere = await receiver(t, 'elsewhere');
  const receivers = await Promise.all([
    receiver(t, 'hangs', NEVER),
    receiver(t, 'fails', answering(503, { 'retry-after': 'Fri, 31 Dec 2100 23:59:59 GMT' })),
    receiver(t, 'redirects', answering(307, { location: elsewhere.url })),
    receiver(t, 'resets', (response) => response.destroy()),
    receiver(t, 'gone', answering(410)),
    receiver(t, 'endless', (response) => response.write('and so on')),
  ]);
  const closed = [
    `webhooks.closed.url=http://127.0.0.1:${await freePort()}/a-token`,
    `webhooks.closed.secret=${newSecret()}`,
  ];
  const broken = ['webhooks.broken.url=http://127.0.0.1:1/', 'webhooks.broken.secret=a-password'];
  const settings = [...broken, ...receivers.flatMap((one) => one.settings), ...closed];
  const { server, push, logged } = await pushable(t, [...settings, 'webhooks.timeout=1', 'webhooks.retry-delays=0, 0']);
  await push();
  const dropped = Object.fromEntries((await logged('dropped', 7)).map(({ hook, msg }) => [hook, msg]));
  t.match(dropped, {
    hangs: 'no answer in 1 s',
    fails: 'status 503',
    redirects: 'redirects are not followed',
    resets: 'closed',
    gone: 'status 410',
    closed: 'ECONNREFUSED',
    broken: 'its secret must be',
  });
  t.match(await logged('delivered'), { length: 1, 0: { hook: 'endless' } });
  t.same(
    [...receivers, elsewhere].map(({ requests }) => requests.length),
    [3, 3, 3, 3, 1, 1, 0],
  );
  t.notMatch(server.stderr, /a-token|a-password|whsec_\w/);
});

t.test('a full queue drops its oldest event, a reload drops none, and a stop logs the rest', async (t) => {
  const ci = await receiver(t, 'ci', NEVER);
  const { server, push, logged } = await pushable(t, [
    ...ci.settings,
    'webhooks.queue-size=2',
    'webhooks.timeout=600',
    'web.stop-timeout=1',
  ]);
  const nodes = [await push(), await push(), await push()];
  t.match(await logged('dropped'), { length: 1, 0: { node: nodes[0], msg: 'the queue is full' } });
  t.equal((await ci.heard(2)).data.changesets[0].node, nodes[1]);
  server.child.kill('SIGHUP');
  await until(() => server.stderr.includes('was reloaded'));
  t.equal(await server.stop('SIGTERM'), 0);
  t.same(
    (await logged('dropped', 3))
      .slice(1)
      .map(({ node, msg }) => [node, msg])
      .sort(),
    nodes
      .slice(1)
      .map((node) => [node, 'webhook ci dropped: the server is stopping'])
      .sort(),
  );
});

t.test('an event that waits for its retry holds no later one up, and Retry-After lengthens the wait', async (t) => {
  const ci = await receiver(t, 'ci', (response, count) =>
    answering(count === 1 ? 429 : 200, { 'retry-after': 90 })(response),
  );
  const { push, logged } = await pushable(t, ci.settings);
  await push();
  t.match(await logged('failed'), [{ msg: 'the next is in 90 s' }]);
  const node = await push();
  t.match(await logged('delivered'), [{ node }]);
});

t.test("a repository's hooks count only if its hgrc is trusted, and are off by default", async (t) => {
  const [ofSite, own] = [await receiver(t), await receiver(t, 'own')];
  const hgrc = `[webhooks]\nci.url =\nown.url = ${own.url}\nown.secret-file = secret`;
  const repos = {
    plain: makeRepo([{}]),
    special: writeFiles(makeRepo([{}], { hgrc }), { secret: `\ufeff${own.secret}\r\n` }),
  };
  const webConf = configFile(
    `[paths]\nplain = ${repos.plain}\nspecial = ${repos.special}\n[webhooks]\nci.url = ${ofSite.url}\nci.secret = ${ofSite.secret}`,
  );
  /** Closing the server waits for its deliveries. */
  const pushAll = async (...config) => {
    const { url, close } = await embedded(t, { webConf, config: [...OPEN, 'web.workers=0', ...config] });
    for (const [name, repo] of Object.entries(repos))
      t.has(await tryHg(ahead(repo), 'push', `${url}/${name}`), { code: 0 });
    await close();
    return [ofSite, own].map(({ requests }) =>
      requests.splice(0).map(({ body }) => JSON.parse(body).data.repository.path),
    );
  };
  t.same(await pushAll(), [[], []]);
  t.same(await pushAll('extensions.webhooks='), [['plain'], ['special']]);
  const owner = process.getuid();
  t.capture(process, 'getuid', () => owner + 1);
  t.same(await pushAll('extensions.webhooks='), [['plain', 'special'], []]);
});

t.test('a push under CGI is delivered before the process ends', async (t) => {
  const [repo, ci] = [makeRepo([{}]), await receiver(t)];
  const bundle = join(tempFolder(), 'bundle');
  hg(ahead(repo), 'bundle', '--type', 'none-v1', bundle);
  const input = readFileSync(bundle);
  const request = {
    REQUEST_METHOD: 'POST',
    QUERY_STRING: 'cmd=unbundle&heads=666f726365',
    CONTENT_LENGTH: `${input.length}`,
  };
  const env = { ...process.env, ...request, REMOTE_USER: 'ann' };
  t.has(await hgweb(['cgi', '-R', repo, ...flags([...OPEN, ...ci.settings])], { env, input }), { code: 0 });
  t.equal(ci.requests.length, 1);
  t.has((await ci.heard(1)).data, { user: 'ann', changeset_count: 1 });
});

t.test('webhooks test sends each hook one sample, with its login and all its secrets', async (t) => {
  const [good, bad, older] = [await receiver(t), await receiver(t, 'bad', answering(401)), newSecret()];
  const repo = makeRepo([{}, { secret: true }]);
  const site = ['--web-conf', configFile(`[paths]\na = ${repo}\nempty = ${makeRepo()}`)];
  const own = [
    `webhooks.ci.url=${good.url.replace('//', '//ann:p%40ss%@')}in?x=1`,
    `webhooks.ci.secret=${good.secret} ${older}`,
  ];
  const test = (...args) =>
    hgweb(['webhooks', 'test', ...site, ...flags([...bad.settings, ...own, 'web.view=all']), ...args]);
  t.match(await test(), {
    code: 1,
    stdout: /^failed: bad of \/a, at .*: status 401\nok: ci of \/a, at http:\/\/127.0.0.1:\d+: status 200\n$/,
  });
  t.has(await good.heard(1), { type: 'test', data: { changesets: [{ node: nodeOf(repo, 0) }] } });
  const [{ url, headers, body }] = good.requests;
  t.same([url, headers.authorization], ['/in?x=1', basic('ann', 'p@ss%').authorization]);
  t.ok(new Webhook(older).verify(body, headers));

  t.has(await test('--hook', 'ci', '--path', '/empty'), { code: 0 });
  t.has((await good.heard(2)).data, { repository: { path: 'empty' }, changeset_count: 0 });
  t.match(await test('--hook', 'none'), { code: 1, stderr: 'no webhook matches' });
  t.match(await hgweb(['webhooks']), { code: 2, stderr: 'webhooks takes "test"' });
});

t.test('check names each mistake and no secret, and the manual has each setting', async (t) => {
  const secret = newSecret();
  const webConf = configFile(`[paths]\nr = ${makeRepo()}\n[web]\nport = 0\n[webhooks]
a.url = ftp://example.org/\na.secret = ${secret}\nb.url = http://example.org/\nc.url = http://example.org/\nc.secret-file = none
d.url = http://example.org/\nd.secret = whsec_c2hvcnQ=\ne.secret = ${secret}\nd.sekret = ${secret}`);
  const check = (...settings) => hgweb(['check', '-q', '--web-conf', webConf, ...flags(settings)]);
  t.match((await check()).stdout, /^warning: \[webhooks\] has no effect/);
  const { code, stdout } = await check('extensions.webhooks=');
  t.same([code, stdout.includes(secret)], [1, false]);
  t.match(stdout.split('\n'), [
    /^error: .*:6: the webhook a cannot be used: a.url must be/,
    'set either b.secret or b.secret-file',
    /ENOENT.*none/,
    'its secret must be',
    /^warning: .*e.secret is ignored, because e.url is not set/,
    'd.sekret is ignored',
  ]);
  const manual = readFileSync(join(ROOT, 'docs/webhooks.md'), 'utf8').replace(/ +/g, ' ');
  const rows = Object.entries(WEBHOOK_SETTINGS).map(
    ([name, one]) => `| \`${name}\` | \`${one.default}\` | ${one.doc} |`,
  );
  t.same(manual.match(/^\| `webhooks\..*/gm), rows);
});
