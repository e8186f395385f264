import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repo = makeRepo([{}]);
const ruled = (rule) => makeRepo([], { hgrc: `[web]\n${rule}` });
const webConf = configFile(`[paths]
go/lib = ${repo}
go/lib/inner = ${repo}
go/lib/closed = ${ruled('allow_read = ann')}
unpulled = ${ruled('allow-pull = no')}`);
const using = (...config) => application({ webConf, config: ['extensions.goimport=', ...config] });
const importOf = ({ text }) => /<meta name="go-import" content="([^"]*)"/.exec(text)?.[1];

t.test('it names the repository at and below its URL, whatever a package is called', async (t) => {
  const get = await using();
  for (const path of [
    '',
    '/',
    '/v2',
    '/a/b/c',
    '/log',
    '/file/tip/x',
    '/archive',
    '/static/x',
    '/json-util',
    '/index',
  ]) {
    const answer = await get(`/go/lib${path}?go-get=1`);
    t.same([answer.status, importOf(answer)], [200, 'hg.test/go/lib hg http://hg.test/go/lib'], path);
  }
  t.equal(importOf(await get('/go/lib/inner/x?go-get=1')), 'hg.test/go/lib/inner hg http://hg.test/go/lib/inner');
  t.match((await get('/go/lib?go-get=1')).headers, { 'content-type': 'text/html' });
});

t.test('it gives the public address, as text', async (t) => {
  const based = await using('web.baseurl=https://example.org/hg');
  t.equal(importOf(await based('/go/lib/x?go-get=1')), 'example.org/hg/go/lib hg https://example.org/hg/go/lib');
  const lone = await application({ repository: repo, config: ['extensions.goimport='] });
  for (const path of ['/', '/x', '/static'])
    t.equal(importOf(await lone(`${path}?go-get=1`)), 'hg.test hg http://hg.test');
  t.notMatch((await lone('/?go-get=1', { origin: 'http://"><b>' })).text, '<b>');
});

t.test('it tells nothing of a repository that the asker may not read or pull', async (t) => {
  const get = await using();
  const told = async (path, request, ask = get) => {
    const answer = await ask(`${path}?go-get=1`, request);
    return [answer.status, importOf(answer)];
  };
  for (const path of ['/go/lib/closed', '/go/lib/closed/x', '/unpulled']) t.same(await told(path), [401, undefined]);
  t.match(await told('/go/lib/closed/x', { user: 'ann' }), [200, 'hg.test/go/lib/closed hg']);
  t.same(await told('/go/lib/x', {}, await using(setUpBy('r.guard(() => false);'))), [403, undefined]);
  t.same(await told('/go/none'), [404, undefined]);
});

t.test('it changes nothing else, and is off by default', async (t) => {
  const [on, off] = [await using(), await application({ webConf })];
  for (const path of ['/go/lib/log', '/go/lib/log?go-get=0', '/go/lib/none', '/go/lib?cmd=heads'])
    t.equal((await on(path)).text, (await off(path)).text, path);
  t.equal(importOf(await off('/go/lib?go-get=1')), undefined);
});
