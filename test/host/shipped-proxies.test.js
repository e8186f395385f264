import { once } from 'node:events';
import { createServer } from 'node:http';
import t from 'tap';
import { nodeOf } from '../support/hg.js';
import {
  apache,
  caddy,
  certificate,
  htpasswd,
  nginx,
  replaced,
  startProxy,
  withLoginLines,
} from '../support/proxies.js';
import { proxySite } from '../support/proxy-site.js';
import { basic, serve } from '../support/servers.js';

const { awkward, config, check, checkPush } = proxySite();
const OUR_LOGINS = [`web.htpasswd=${htpasswd}`];
const POSING = { 'x-user': 'ann' };
const WRONG = basic('ann', 'wrong');

// Only nginx strips the prefix. The last two have no password file, so any user is the proxy's word.
const [withPasswords, prefixed, bare] = await Promise.all(
  [[...OUR_LOGINS, 'web.prefix=/hg'], ['web.prefix=/hg'], []].map((settings) => serve(t, config, settings)),
);

/** A server that answers with the X-User that reached it. */
async function echoUser(t) {
  const server = createServer(({ headers }, response) => response.end(headers['x-user'] ?? ''));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** The statuses of a repository for anyone, one for any user, and one for ann. */
async function statuses({ get }, headers) {
  const answers = await Promise.all(['open', 'members', 'lfs'].map((name) => get(`/${name}/raw-rev/0`, { headers })));
  return answers.map(({ status }) => status);
}
const NOBODY = [200, 401, 401];

t.test('two instances work behind nginx with the shipped file, with TLS and a prefix', async (t) => {
  const instances = await Promise.all([serve(t, config, OUR_LOGINS), serve(t, config, OUR_LOGINS)]);
  const { url, get, root } = await startProxy(t, nginx, [instances[0].url, instances[1].url]);
  await check(t, url, certificate);
  const lasting = `/awkward/raw-file/${nodeOf(awkward, 0)}/README.md`;
  await get(lasting);
  const moving = '/awkward/raw-file/tip/README.md';
  const held = { 'if-none-match': (await get(moving)).headers.etag };
  t.same(
    [(await get(moving, { headers: held })).status, (await get(moving, { headers: { range: 'bytes=0-1' } })).status],
    [304, 206],
  );
  const posing = { headers: POSING };
  t.same(await statuses({ get }, POSING), NOBODY);
  t.match((await root.get('/lfs/raw-rev/0/../../../robots.txt', posing)).text, /^User-agent/);
  t.equal((await root.get('/lfs/raw-rev/0/../../../hg/x', posing)).status, 400);
  await instances[0].stop('SIGTERM');
  for (let i = 0; i < 6; i++) t.equal((await get(`/awkward/log?${i}`)).status, 200, 'with one instance stopped');
  await instances[1].stop('SIGTERM');
  for (const { stderr } of instances) t.match(stderr, 'GET /awkward/', 'each had its share');
  t.same([(await get(lasting)).status, (await get('/awkward/log')).status], [200, 502], 'nginx has kept what lasts');
});

for (const proxy of [apache, caddy]) {
  t.test(`the site works behind ${proxy.name} with the shipped file, with TLS and a prefix`, async (t) => {
    const site = await startProxy(t, proxy, [withPasswords.url]);
    await check(t, site.url, certificate);
    t.same(await statuses(site, POSING), NOBODY);
    t.match((await site.root.get('/robots.txt')).text, /^User-agent/);
  });
}

for (const proxy of [nginx, apache, caddy]) {
  t.test(`with its login lines, ${proxy.name} says who the user is`, async (t) => {
    const site = await startProxy(t, proxy, [(proxy === nginx ? bare : prefixed).url], withLoginLines);
    t.same(await statuses(site, basic('ann')), [200, 200, 200], 'the right password');
    t.same(await statuses(site, { ...basic('bob'), ...POSING }), [200, 200, 401], 'a user who poses as another');
    t.same(await statuses(site, WRONG), [401, 401, 401], 'a wrong password');
    t.same(await statuses(site), NOBODY, 'an anonymous visitor');
    t.same(await statuses(site, POSING), NOBODY, 'a visitor who poses as a user');
    t.match((await site.get('/members/')).headers['www-authenticate'], /^Basic realm=/);
    await checkPush(t, site.url, certificate);
  });

  t.test(`${proxy.name} passes on no name that it has not checked`, async (t) => {
    const echo = await echoUser(t);
    for (const edit of [undefined, withLoginLines]) {
      const { root } = await startProxy(t, proxy, [echo], edit);
      for (const path of ['/hg/', '/robots.txt']) {
        const anonymous = await root.get(path, { headers: POSING });
        t.same([anonymous.status, anonymous.text], [200, ''], path);
        const { status, text } = await root.get(path, { headers: { ...WRONG, ...POSING } });
        t.ok(status === 401 || (status === 200 && text === ''), `${path} with a wrong password`, { status, text });
      }
      t.equal((await root.get('/hg/', { headers: basic('ann') })).text, edit ? 'ann' : '');
    }
  });
}

t.test("a login does not lift Apache's other rules", async (t) => {
  const closed = { '</VirtualHost>': '<Location /hg/>\nRequire all denied\n</Location>\n</VirtualHost>' };
  const { get } = await startProxy(t, apache, [await echoUser(t)], (text) => replaced(withLoginLines(text), closed));
  t.equal((await get('/', { headers: basic('ann') })).status, 403);
});

const OBVIOUS_LINES = [
  [apache, '(null)', { 'expr=%{REMOTE_USER}': '%{REMOTE_USER}s' }],
  [
    caddy,
    '{http.auth.user.id}',
    {
      'request_header @login X-User {http.auth.user.id}': '',
      'header_up -Forwarded': 'header_up -Forwarded\nheader_up X-User {http.auth.user.id}',
    },
  ],
];
for (const [proxy, sent, lines] of OBVIOUS_LINES) {
  t.test(`the ${sent} that ${proxy.name}'s obvious line sends for an anonymous visitor is nobody`, async (t) => {
    const edit = (text) => replaced(withLoginLines(text), lines);
    const echo = await startProxy(t, proxy, [await echoUser(t)], edit);
    t.equal((await echo.get('/')).text, sent);
    const site = await startProxy(t, proxy, [prefixed.url], edit);
    t.same(await statuses(site), NOBODY);
    t.same(await statuses(site, basic('ann')), [200, 200, 200]);
  });
}
