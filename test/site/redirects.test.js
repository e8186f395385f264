import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { commit, configure, makeRepo, nodeOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { OPEN } from '../support/mercurials.js';
import { application, configFile, hgweb, passwordFile, serve, withLogin } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const open = makeRepo([{ files: { 'a b/caf\udce9': 'text' } }]);
const closed = makeRepo([{}], { hgrc: '[web]\nallow_read = ann' });
const lines = (pairs) =>
  Object.entries(pairs)
    .map((pair) => `${pair.join(' = ')}\n`)
    .join('');
const siteOf = (paths, redirects) => configFile(`[paths]\n${lines(paths)}[redirects]\n${lines(redirects)}`);
const outcome = ({ status, headers }) => [status, headers.location].join(' ').trim();

t.test('a redirect keeps the rest of the path and the query, under any prefix', async (t) => {
  const webConf = siteOf(
    { new: open, 'team/app': open, 'crew/kept': open, nöw: open },
    { '/old/': '/new/', older: 'old', crew: 'team', 'new/sub': 'team/app', thén: 'nöw', top: '/' },
  );
  const get = await application({ webConf });
  for (const [from, to] of Object.entries({
    '/old': '/new',
    '/old/': '/new/',
    '/old/rev/tip?style=raw;a=%26+b': '/new/rev/tip?style=raw;a=%26+b',
    '/old/raw-file/feature%252Fx/a%20b/caf%E9': '/new/raw-file/feature%252Fx/a%20b/caf%E9',
    '/old?q=<\r\n>': '/new?q=%3C%0D%0A%3E',
    '/older/log': '/new/log',
    '/crew/app/tags': '/team/app/tags',
    '/new/sub/log': '/team/app/log',
    '/th%C3%A9n': '/n%C3%B6w',
    '/crew/index': '/team/index',
    '/top/new': '/new',
    '/top': '/',
    '/old//example.org/\\x': '/new/example.org/%5Cx',
  }))
    for (const prefix of ['', '/hg']) t.equal(outcome(await get(from, { prefix })), `301 ${prefix}${to}`, from);
  t.equal(outcome(await get('/old?cmd=unbundle', { method: 'POST' })), '308 /new?cmd=unbundle');
  t.match((await get('/old')).headers['cache-control'], 'no-store');
  for (const path of ['/crew/kept/log', '/crew/', '/new/log']) t.equal(outcome(await get(path)), '200', path);
  for (const path of ['/oldest', '/crew/none', '/top//example.org']) t.equal(outcome(await get(path)), '404', path);
  const based = await application({ webConf, config: ['web.baseurl=https://example.org/code'] });
  t.equal(outcome(await based('/old/log')), '301 /code/new/log');
});

t.test('a repository that appears at the old path wins', async (t) => {
  const folder = tempFolder();
  makeRepo([], { at: join(folder, 'new') });
  const webConf = siteOf({ '/': `${folder}/*` }, { old: 'new' });
  const get = await application({ webConf, config: ['web.refreshinterval=0'] });
  t.equal(outcome(await get('/old')), '301 /new');
  makeRepo([], { at: join(folder, 'old') });
  t.equal(outcome(await get('/old')), '200');
});

t.test('a visitor who may not read the repository does not learn its new name', async (t) => {
  const guard = setUpBy(`r.guard((web) => {
    if (web.name === 'hush-guarded' && !web.user) throw web.error('forbidden', web.name + ' is closed');
    if (web.name === 'hush-answered' && !web.user) return { status: 200, headers: {}, body: web.name };
  });`);
  const broken = writeFiles(makeRepo(), { '.hg/hgrc': '[web' });
  const webConf = siteOf(
    { hush: closed, 'hush-folder/app': closed, 'hush-guarded': open, 'hush-answered': open, 'hush-broken': broken },
    { a: 'hush', b: 'hush-folder', c: 'hush-guarded', d: 'hush-answered', e: 'hush-broken', f: 'hush-gone' },
  );
  const get = await application({ webConf, config: [guard] });
  for (const [name, status] of Object.entries({ a: 401, b: 401, 'b/app': 401, c: 404, d: 404, e: 404, f: 404 }))
    for (const query of ['', '?style=json', '?cmd=capabilities']) {
      const { status: given, headers, text } = await get(`/${name}${query}`);
      t.same([given, /hush/.test(text + JSON.stringify(headers))], [status, false], name + query);
    }
  t.equal(outcome(await get('/a', { user: 'bob' })), '401');
  for (const name of ['a', 'b', 'b/app', 'c', 'd'])
    t.match(outcome(await get(`/${name}`, { user: 'ann' })), '301 /hush');
});

t.test('hg clones, pulls and pushes through a redirect, with a login and with LFS', async (t) => {
  const hgrc = '[extensions]\nlfs =\n[web]\nallow_read = ann';
  const [ofAnn, ofAll] = [makeRepo([{}], { hgrc }), makeRepo([{}], { hgrc: '[extensions]\nlfs =' })];
  const site = siteOf({ private: ofAnn, public: ofAll }, { 'was-private': 'private', 'was-public': 'public' });
  const { url } = await serve(t, site, [...OPEN, 'web.prefix=hg', `web.htpasswd=${await passwordFile('ann')}`]);
  const client = () => ['extensions.lfs=', `lfs.usercache=${tempFolder()}`];
  const tracking = () => `[extensions]\nlfs =\n[lfs]\ntrack = all()\nusercache = ${tempFolder()}`;
  for (const [repo, old] of [
    [ofAll, `${url}was-public`],
    [ofAnn, withLogin(`${url}was-private`, 'ann')],
  ]) {
    const [pusher, puller] = [0, 1].map(() =>
      configure(cloneOf(old, client()), `${tracking()}\n[paths]\ndefault = ${old}`),
    );
    const node = commit(pusher, { blob: 'stored apart' });
    t.match(await tryHg(pusher, 'push'), { code: 0, output: /real URL is .*\/hg\/(public|private)/ });
    t.equal(nodeOf(repo, 'tip'), node);
    t.has(await tryHg(puller, 'pull', '--update'), { code: 0 });
    t.equal(readFileSync(join(puller, 'blob'), 'utf8'), 'stored apart');
  }
});

t.test('a pin finds its subrepository under the new name', async (t) => {
  const parent = makeRepo([{ files: { '.hgsub': 'lib = ../old\n', '.hgsubstate': `${nodeOf(open, 0)} lib\n` } }]);
  const get = await application({ webConf: siteOf({ parent, new: open }, { old: 'new' }) });
  t.match((await get('/parent/json-subrepos')).json.pins, [{ present: true, url: '/new/file/' }]);
});

t.test('check reports loops, missing targets and lines with no effect', async (t) => {
  const own = makeRepo([], { hgrc: '[redirects]\nx = y' });
  const bad = { a: 'b', b: 'a', c: 'c/d', e: 'none', f: 'new/log', g: 'https://example.org/g', h: '', new: 'own' };
  const webConf = siteOf({ new: open, own, 'team/app': open }, { ...bad, old: 'new', older: 'old', crew: 'team' });
  const { code, stdout } = await hgweb(['check', '-q', '--web-conf', webConf, '--config', 'web.port=0']);
  t.equal(code, 1);
  t.match(stdout.split('\n'), [
    /^error: .*hgweb.config:6: the redirect from \/a leads into a loop: \/b -> \/a -> \/b$/,
    'from /b leads into a loop',
    'from /c leads into a loop',
    'from /e leads to /none, which is neither',
    'from /f leads to /new/log, which is neither',
    'from /g must lead to a path on this site',
    'from /h has no target',
    /^warning: .* from \/new is not used/,
    /^warning: .*hgrc:2: \[redirects\] is ignored/,
    '7 errors, 2 warnings',
  ]);
  const get = await application({ webConf });
  for (const name of 'abcegh') t.equal(outcome(await get(`/${name}`)), '404', name);
});
