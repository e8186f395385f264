import { randomBytes } from 'node:crypto';
import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { application, basic, configFile, passwordFile, serve } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{ files: { a: 'a', large: randomBytes(600_000).toString('hex') } }], {
  hgrc: '[web]\nallow-archive = zip',
});
const adding = (result) => setUpBy(`r.addheaders((web, answered) => (${result}));`);
const using = (result) => application({ repository, config: [adding(result)] });

t.test('headers are added to every kind of answer, anew each time', async (t) => {
  const closed = makeRepo([], { hgrc: '[web]\nallow_read = ann' });
  const { get } = await serve(t, configFile(`[paths]\nr = ${repository}\nclosed = ${closed}`), [
    adding("{ 'X-Added': [answered.kind, answered.status, web.request.headers['x-turn']].join(' ') }"),
    `web.htpasswd=${await passwordFile('ann')}`,
  ]);
  const answers = {
    '/r/log': 'command 200',
    '/r/raw-file/0/a': 'command 200',
    '/r/archive/0.zip': 'command 200',
    '/r/rev/none': 'command 404',
    '/r?cmd=heads': 'wire 200',
    '/closed/': 'command 401',
    '/none': 'site 404',
    '/': 'site 200',
    '/static/hgweb.css': 'site 200',
    '/robots.txt': 'site 200',
  };
  for (const [path, expected] of Object.entries(answers)) {
    const ask = async (turn, more, method = 'GET') =>
      (await get(path, { method, headers: { 'x-turn': turn, ...more } })).headers;
    const all = [await ask('0'), await ask('1'), await ask('2', {}, 'HEAD')];
    const wanted = [0, 1, 2].map((turn) => `${expected} ${turn}`);
    if (all[0].etag) {
      all.push(await ask('3', { 'if-none-match': all[0].etag }));
      wanted.push(`${expected.replace('200', '304')} 3`);
    }
    t.same(
      all.map((headers) => [headers['x-added'], /x-turn/.test(headers.vary)]),
      wanted.map((one) => [one, true]),
      path,
    );
  }
  t.match((await get('/r/log', { headers: basic('ann', 'wrong') })).headers, { 'x-added': 'command 401' });
});

t.test('and to the answer of a server that is too busy', async (t) => {
  const endless = `async function* endless() { yield Buffer.from('a'); await new Promise(() => {}); }
    r.webcommand('endless', () => ({ status: 200, body: endless() }));`;
  const settings = [adding("{ 'x-added': answered.status }"), setUpBy(endless, 'endless'), 'web.max-streams=1'];
  const { get, open } = await serve(t, repository, settings);
  const { body } = await open('/endless');
  t.has(await get('/endless'), { status: 503, headers: { 'x-added': '503' } });
  body.on('error', () => {}).destroy();
});

t.test('none replaces or undoes one of ours, and the log says so once', async (t) => {
  const loose = {
    'Cache-Control': 'public, max-age=99',
    'CDN-Cache-Control': 'max-age=99',
    'X-Accel-Expires': '99',
    Expires: 'Fri, 01 Jan 2100 00:00:00 GMT',
    'Content-Type': 'text/html',
    'Content-Disposition': 'inline',
    'Content-Length': '0',
    'X-Content-Type-Options': '',
    ETag: '"same"',
  };
  const get = await using(JSON.stringify({ ...loose, 'Content-Security-Policy': "script-src 'unsafe-inline'" }));
  const plain = await using('undefined');
  const named = ({ headers }) => ({ ...headers, etag: headers.etag?.length, 'content-security-policy': undefined });
  for (const path of ['/log', '/raw-file/0/a', '/rev/none']) {
    const [added, usual] = [await get(path), await plain(path)];
    t.same(named(added), named(usual));
    const policy = usual.headers['content-security-policy'];
    t.equal(added.headers['content-security-policy'], `${policy}, script-src 'unsafe-inline'`, 'both policies hold');
  }
  t.match(
    get.logs,
    Object.keys(loose).map((name) => ({ message: `may not set or replace the header ${name.toLowerCase()},` })),
  );
  t.equal(get.logs.length, Object.keys(loose).length);
});

t.test('no shared cache may give one client the headers that were chosen for another', async (t) => {
  const headersWith = async (result, path = '/json-log') => (await (await using(result))(path)).headers;
  t.has(await headersWith("{ a: 'b' }"), { vary: 'Accept-Encoding', 'cache-control': 'public, no-cache' });
  t.has(await headersWith("'origin' in web.request.headers ? { a: 'b' } : {}"), { vary: 'Accept-Encoding, origin' });
  t.has(await headersWith("{ vary: 'Origin', a: web.request.headers.origin }"), { vary: 'Accept-Encoding, Origin' });
  for (const result of ['{ a: web.request.remoteAddress }', '{ ...web.request.headers }', "{ 'set-cookie': 'a=b' }"])
    t.has(await headersWith(result), { 'cache-control': 'private, no-cache' }, result);
  t.has(await headersWith("{ 'set-cookie': 'a=b' }", '/static/hgweb.css'), { 'cache-control': 'private, no-cache' });
});

t.test('a mistake adds nothing, spoils no answer, and is logged', async (t) => {
  const mistakes = {
    "{ a: 'b', c: web.params.get('q') }": /Invalid character in header content/,
    "{ a: 'b', 'c d': 'e' }": /valid HTTP token/,
    "Promise.resolve({ a: 'b' })": /cannot be async/,
    "{ a: 'b', 'set-cookie': ['c=1', 'd=2'] }": /set-cookie must have one value, not a list/,
    'null.x': /Cannot read/,
  };
  for (const [result, message] of Object.entries(mistakes)) {
    const get = await using(result);
    const { status, headers } = await get('/log?q=%0d%0aSet-Cookie:+a');
    t.same([status, headers.a], [200, undefined]);
    t.match(get.logs, [{ message, extension: 'test' }]);
  }
});
