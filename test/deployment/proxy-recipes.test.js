import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { nodeOf, ROOT } from '../support/hg.js';
import { certificate, htpasswd, nginx, replaced, startProxy, withLoginLines } from '../support/proxies.js';
import { proxySite } from '../support/proxy-site.js';
import { basic, serve } from '../support/servers.js';

const { awkward, config, checkClones, checkPush } = proxySite();
const server = await serve(t, config, [`web.htpasswd=${htpasswd}`]);
const MANUAL = readFileSync(join(ROOT, 'docs/proxy-recipes.md'), 'utf8');

/** nginx with the recipe under a heading of the manual. `answer` mocks the service that the recipe calls. */
async function withRecipe(t, heading, answer, edit = (text) => text) {
  const service = createServer((request, response) => response.writeHead(...answer(request)).end());
  await once(service.listen(0, '127.0.0.1'), 'listening');
  const stopService = () => service.close().closeAllConnections();
  t.teardown(stopService);
  const [, recipe] = /```nginx\n([^`]*)/.exec(MANUAL.split(`## ${heading}\n`)[1]);
  const lines = recipe.replace(/127\.0\.0\.1:\d+/g, `127.0.0.1:${service.address().port}`);
  const part = (place) => lines.split(`# ${place}:\n`)[1]?.split(/^# .*:$/m)[0] ?? '';
  const site = await startProxy(t, nginx, [server.url], (text) =>
    replaced(edit(text), {
      '\nserver {\n': `\n${part('Above server')}server {\n${part('In server')}`,
      'location /hg/ {\n': `location /hg/ {\n${part('In location /hg/')}`,
    }),
  );
  return { ...site, stopService };
}

t.test('single sign-on', async (t) => {
  const site = await withRecipe(t, 'Single sign-on', ({ url, headers }) => {
    const user = /^session=(\w+)/.exec(headers.cookie)?.[1];
    if (url === '/oauth2/auth') return user ? [202, { 'x-auth-request-user': user }] : [401];
    if (url !== '/oauth2/start') return [404];
    return [302, { location: `/provider?back=${encodeURIComponent(headers['x-auth-request-redirect'])}` }];
  });
  const statuses = async (headers) => {
    const answers = ['open', 'members', 'lfs'].map((name) => site.get(`/${name}/raw-rev/0`, { headers }));
    return (await Promise.all(answers)).map(({ status }) => status);
  };
  const browser = { accept: 'text/html,*/*' };
  const posing = { 'x-user': 'ann', 'x-auth-request-user': 'ann' };
  t.same(await statuses({ ...browser, cookie: 'session=ann' }), [200, 200, 200]);
  t.same(await statuses({ ...browser, ...posing, cookie: 'session=bob' }), [200, 200, 403]);
  t.same(await statuses({ ...browser, ...posing }), [200, 302, 302], 'a visitor');
  t.same(await statuses({ ...browser, ...posing, cookie: 'expired' }), [200, 302, 302]);
  t.same(await statuses(posing), [200, 401, 401], 'a script');
  t.same(await statuses(basic('bob')), [200, 200, 401]);
  const page = '/members/log?rev=a%20b&revcount=2';
  const { headers } = await site.get(page, { headers: browser });
  t.equal(headers.location, `/provider?back=${encodeURIComponent(`/hg${page}`)}`);

  const lasting = `/lfs/raw-file/${(await site.get('/lfs/?cmd=heads', { headers: basic('ann') })).text.trim()}/a`;
  t.equal((await site.get(lasting, { headers: { cookie: 'session=ann' } })).text, 'a');
  t.equal((await site.get(lasting)).status, 401, 'nginx caches no response to a signed-in user');

  site.stopService();
  t.same(await statuses({ cookie: 'session=ann' }), [500, 500, 500], 'without the service, no cookie is trusted');
  await checkClones(t, site.url, certificate);
  await checkPush(t, site.url, certificate);
});

const challenger = ({ url, headers }) => {
  if (!headers['x-real-ip']) return [500];
  if (url === '/.within.website/x/cmd/anubis/api/check') return [headers.cookie === 'solved' ? 200 : 401];
  return url.startsWith('/.within.website/?redir=') ? [200, { 'set-cookie': 'solved' }] : [404];
};

t.test('an anti-scraper challenge', async (t) => {
  const site = await withRecipe(t, 'Anti-scraper challenge', challenger);
  const { headers } = await site.get('/awkward/log');
  t.equal(headers.location, `${site.root.url}/.within.website/?redir=${site.url}/awkward/log`);
  const solved = await site.root.get(headers.location.slice(site.root.url.length));
  const cookie = `${solved.headers['set-cookie']}`;

  for (const path of [
    ...['/', '/awkward/annotate/tip/README.md', `/awkward/archive/${nodeOf(awkward, 0)}.tar.gz`],
    ...['/awkward/?cmd=annotate&node=tip&file=README.md', '/awkward/log?rev=a&x=?cmd=heads'],
    ...['/awkward/log?rev=/raw-file/a', '/awkward/raw-file/tip/a?cmd=log&rev=a'],
  ]) {
    t.equal((await site.get(path, { headers: { cookie } })).status, 200, path);
    t.equal((await site.get(path, { headers: { 'user-agent': 'mercurial/proto-1.0' } })).status, 307, path);
  }
  t.equal((await site.get('/members/', { headers: { cookie } })).status, 401, 'a solved challenge is no login');

  site.stopService();
  for (const path of ['/awkward/raw-file/tip/README.md', '/awkward/raw/tip/README.md', '/awkward/raw-rev/0'])
    t.equal((await site.get(path)).status, 200, path);
  t.equal((await site.get('/members/raw-rev/0')).status, 401);
  await checkClones(t, site.url, certificate);
  await checkPush(t, site.url, certificate);
});

t.test("with nginx's own logins, hg is told of a wrong password, and not challenged", async (t) => {
  const { get } = await withRecipe(t, 'Anti-scraper challenge', challenger, withLoginLines);
  t.match(await get('/lfs?cmd=heads', { headers: basic('ann', 'wrong') }), {
    status: 401,
    headers: { 'www-authenticate': /^Basic/ },
  });
  t.equal((await get('/lfs?cmd=heads', { headers: basic('ann') })).status, 200);
});

t.test('the nginx block of the deployment guide passes clones and pushes, and no forged header', async (t) => {
  const [, block] = /```nginx\n([^`]*)/.exec(readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8'));
  // startProxy insists on finding these two paths of the shipped file, which the block does not use.
  const unusedPaths = '# /etc/hgweb.htpasswd /var/cache/nginx-hgweb\n';
  const { root } = await startProxy(t, nginx, [server.url], () => block + unusedPaths);
  const forged = { 'x-forwarded-host': 'evil.test', 'x-forwarded-prefix': '/evil', 'x-user': 'ann' };
  t.match((await root.get('/awkward/', { headers: forged })).text, `hg clone ${root.url}/awkward"`);
  t.equal((await root.get('/members/', { headers: forged })).status, 401);
  t.equal((await root.get('/awkward/raw-file/tip/r%E9sum%E9.txt')).text, 'CV\n');
  await checkClones(t, root.url, certificate);
  await checkPush(t, root.url, certificate);
});
