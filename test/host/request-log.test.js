import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { commit, makeRepo, run, tempFolder, tryHg } from '../support/hg.js';
import { linesOf } from '../support/mercurials.js';
import { basic, configFile, from, hgweb, lineOf, metricsOf, passwordFile, serve, until } from '../support/servers.js';
import { holdingCommand, setUpBy } from '../support/stand-ins.js';

const folder = tempFolder();
const repo = makeRepo([{ files: { 'a.txt': 'one\n' } }], { at: join(folder, 'r') });
commit(repo, { large: randomBytes(5 << 20) });
makeRepo([{}], { at: join(folder, 'closed'), hgrc: '[web]\nallow_read = ann' });
const site = configFile(`[paths]\n/ = ${folder}/*`);
const SETTINGS = [
  'web.trusted-proxies=127.0.0.1',
  'web.metrics-allow=127.0.0.1',
  'web.allow-archive=gz',
  `web.htpasswd=${await passwordFile('ann', 'bob')}`,
];
const trouble = setUpBy(
  `r.webcommand('crash', () => { throw new Error('a bug'); });
  r.guard((web) => {
    const how = web.params.get('refuse');
    if (how === 'throw') throw web.error('forbidden', 'not today');
    if (how === 'false') return false;
    if (how) return { status: 402, headers: {}, body: '', ...(how === 'named' && { refusal: 'unpaid', error: {} }) };
  });`,
  'trouble',
);
const server = await serve(t, site, SETTINGS);

let asked = 0;
/** Makes a request with a URL of its own, and gives its response and its line. */
async function logged(on, path, options) {
  const url = `${path}${path.includes('?') ? '&' : '?'}n${++asked}.`;
  const response = await on.get(url, options);
  return { response, url, line: await lineOf(on, `n${asked}.`) };
}

/** Sends exactly these bytes, and waits for the connection to close. */
async function sendRaw({ url }, text) {
  const socket = connect(new URL(url).port, '127.0.0.1').resume();
  socket.write(`${text}Host: localhost\r\nConnection: close\r\n\r\n`, 'latin1');
  await once(socket, 'close');
}

t.test('a line says who asked for what', async (t) => {
  const headers = { 'user-agent': 'Harvester/2.0', referer: 'https://example.org/list', ...basic('ann') };
  const { line, response } = await logged(server, '/r/log/tip/a.txt', from('192.0.2.7', headers));
  t.has(line, {
    status: 200,
    address: '192.0.2.7',
    user: 'ann',
    repository: 'r',
    command: 'filelog',
    lane: 'user-costly',
    agent: 'Harvester/2.0',
    referrer: 'https://example.org/list',
    cache: 'miss',
    bytes: response.bytes.length,
  });
  t.ok(line.work_ms > 0 && line.queued_ms + line.work_ms <= line.ms + 0.2, 'its times add up');
  t.same([line.reason, line.outcome, line.complete], [undefined, undefined, undefined]);

  for (const [path, command, repository] of [
    ['/', 'index', undefined],
    ['/r/rev/0', 'changeset', 'r'],
    ['/r/raw-file/0/a.txt', 'rawfile', 'r'],
    ['/r?cmd=heads', 'heads', 'r'],
    ['/r/invented', undefined, 'r'],
    ['/absent/log', undefined, undefined],
    ['/robots.txt', 'robots', undefined],
  ]) {
    const { line: other } = await logged(server, path);
    t.same([other.command, other.repository], [command, repository], path);
  }
});

t.test('bytes are those of the body as it was sent, however it was sent', async (t) => {
  for (const path of ['/r/shortlog', '/static/hgweb.css', '/r/raw-file/tip/large', '/r/archive/0.tar.gz', '/r/rev/9']) {
    for (const options of [{}, { headers: { 'accept-encoding': 'gzip' } }, { method: 'HEAD' }]) {
      const { line, response } = await logged(server, path, options);
      t.equal(line.bytes, response.bytes.length, `${path} ${JSON.stringify(options)}`);
    }
  }
});

t.test('the line and the metrics say which answers came from a cache', async (t) => {
  const cacheOf = async (path, name, headers) => {
    const response = await server.get(path, { headers: { 'x-request-id': name, ...headers } });
    return [(await lineOf(server, path, ({ id }) => id === name)).cache, response.headers.etag];
  };
  const [first, etag] = await cacheOf('/r/graph', 'first');
  const [second] = await cacheOf('/r/graph', 'second');
  const [third] = await cacheOf('/r/graph', 'third', { 'if-none-match': etag });
  t.same([first, second, third, (await cacheOf('/', 'index'))[0]], ['miss', 'hit', 'revalidated', 'none']);

  const before = await metricsOf(server);
  t.equal((await cacheOf('/r/archive/tip.tar.gz', 'made'))[0], 'miss');
  t.equal((await cacheOf('/r/archive/tip.tar.gz', 'stored'))[0], 'hit');
  for (const cache of ['miss', 'hit']) {
    t.equal((await tryHg('.', 'clone', '-U', `${server.url}r`, join(tempFolder(), 'clone'))).code, 0);
    await lineOf(server, 'getbundle', (line) => line.cache === cache);
  }
  const after = await metricsOf(server);
  const rise = (name) => after[`hgweb_${name}_total`] - before[`hgweb_${name}_total`];
  t.same([rise('disk_cache_hits'), rise('disk_cache_misses')], [2, 2]);
  t.ok(rise('cache_hits') >= 2);
  t.ok(after.hgweb_disk_cache_bytes > 10 << 20 && after.hgweb_disk_cache_bytes < after.hgweb_disk_cache_limit_bytes);
});

t.test('every refusal has a reason', async (t) => {
  const own = await serve(t, site, [...SETTINGS, trouble, 'web.max-url-size=200', 'web.max-body-size=1k']);
  for (const [path, options, status, reason, more] of [
    ['/closed', {}, 401, 'no-login', { error: 'read not authorized', repository: 'closed' }],
    ['/closed', { headers: basic('bob') }, 401, 'not-permitted', { user: 'bob' }],
    ['/closed', { headers: basic('ann', 'guess') }, 401, 'wrong-password', { login: 'ann', repository: 'closed' }],
    ['/r/rev/99', {}, 404, 'not-found', { error: 'revision not found: 99' }],
    ['/r/log?revcount=99999', {}, 400, 'bad-request'],
    ['/r/log', { method: 'DELETE' }, 405, 'method-not-allowed'],
    ['/r/log', { headers: { 'if-match': '"other"' } }, 412, 'other'],
    ['/r?cmd=unbundle', { method: 'POST', body: 'x'.repeat(2000) }, 413, 'body-too-large', { lane: 'wire' }],
    [`/r/${'x'.repeat(200)}`, from('192.0.2.8'), 414, 'url-too-long', { address: '192.0.2.8' }],
    ['/r/log', from('192.0.2.9', { 'x-forwarded-host': 'a b' }), 400, 'bad-request', { address: '192.0.2.9' }],
    ['/.hg/metrics', from('192.0.2.7'), 403, 'forbidden'],
    ['/r/crash', {}, 500, 'internal'],
    ['/r/log?refuse=false', {}, 403, 'extension:trouble'],
    ['/r/log?refuse=throw', {}, 403, 'extension:trouble', { error: 'not today' }],
    ['/r/log?refuse=response', {}, 402, 'extension:trouble'],
    ['/r/log?refuse=named', {}, 402, 'unpaid'],
  ])
    t.has((await logged(own, path, options)).line, { status, reason, ...more }, `${status} ${reason}`);

  const { line, response } = await logged(own, '/r/crash');
  t.equal(response.headers['x-request-id'], line.id);
  t.match(response.text, `Request ID: <code>${line.id}</code>`, 'the page shows the id');
  t.match(own.stderr, new RegExp(`"level":50,.*"id":"${line.id}".*a bug`), 'and so does the line with the stack trace');
});

t.test('a 503 says which limit was reached, and a slow page where its time went', async (t) => {
  const { setting, started, release } = holdingCommand();
  const own = await serve(t, repo, [...SETTINGS, setting, 'web.workers=1', 'web.queue-size=1', 'web.max-streams=1']);
  const waiting = async () => (await metricsOf(own))['hgweb_waiting{lane="costly"}'];
  const running = own.get('/hold?name=running');
  await until(() => started().length === 1);

  const leaving = new AbortController();
  const left = own.get('/hold?name=left', { ...from('192.0.2.77'), signal: leaving.signal });
  await until(waiting);
  leaving.abort();
  await t.rejects(left);
  t.has(await lineOf(own, 'name=left'), { status: 499, address: '192.0.2.77', command: 'hold', complete: false });

  const queued = own.get('/hold?name=queued');
  await until(waiting);
  const { line, response } = await logged(own, '/hold', { headers: { accept: 'text/html' } });
  t.has(line, { status: 503, reason: 'queue-full', lane: 'costly' });
  t.match(response.text, `Request ID: ${line.id}`);
  await sleep(300);
  release();
  await Promise.all([running, queued]);
  const [worked, waited] = [await lineOf(own, 'name=running'), await lineOf(own, 'name=queued')];
  t.ok(worked.work_ms >= 300 && waited.queued_ms >= 300 && waited.work_ms < worked.work_ms, { worked, waited });

  const metrics = await metricsOf(own);
  const counted = (status) => metrics[`hgweb_requests_total{lane="costly",status="${status}"}`];
  t.same([200, 499, 503].map(counted), [2, 1, 1], 'the client that left is no 503');
  t.equal(metrics['hgweb_refusals_total{reason="interrupted"}'], 0);
});

t.test('a wrong password counts even if its client leaves before the answer', async (t) => {
  const own = await serve(t, repo, SETTINGS);
  const socket = connect(new URL(own.url).port, '127.0.0.1');
  const { authorization } = basic('ann', 'guess');
  socket.end(`GET /log HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${authorization}\r\n\r\n`, () => socket.destroy());
  t.has(await lineOf(own, '/log'), { status: 499, reason: 'wrong-password', login: 'ann' });
  t.equal((await metricsOf(own)).hgweb_login_failures_total, 1);
});

t.test('the memory budget has a reason of its own', async (t) => {
  const greedy = setUpBy("r.webcommand('greedy', async () => (await import('hgweb-ts')).expectMemory(2 ** 32));");
  const own = await serve(t, repo, [greedy, 'web.memory=512MB']);
  t.has((await logged(own, '/greedy')).line, { status: 503, reason: 'memory-budget' });
});

t.test('only a trusted proxy may supply the id, and only a plain one', async (t) => {
  const idOf = async (on, id) => (await logged(on, '/absent', { headers: { 'x-request-id': id } })).line.id;
  t.equal(await idOf(server, 'Root=1-abc;x'), 'Root=1-abc;x');
  const made = /^[\da-f-]{36}$/;
  for (const id of ['<b>', 'a b', 'x'.repeat(129)]) t.match(await idOf(server, id), made);
  t.match(await idOf(await serve(t, repo), 'mine'), made);
  t.equal((await server.get('/r/log')).headers['x-request-id'], undefined, 'a response that can be cached has none');
});

for (const format of ['hgweb', 'combined']) {
  t.test(`neither log has a secret, and a client's text stays text in the ${format} format`, async (t) => {
    const file = join(tempFolder(), 'access');
    const own = await serve(t, site, SETTINGS, { args: ['-A', file, '--accesslog-format', format] });
    const secrets = {
      cookie: 'session=hush1',
      referer: 'https://ann:hush2@example.org/page?ticket=hush3',
      'x-hg-token': 'hush4',
      authorization: 'Bearer hush5',
    };
    await own.get('/absent?access_token=hush6&author=kept&API-KEY=hush7&to=a%3Fjwt%3Dhush11', { headers: secrets });
    await own.get('/r', { headers: basic('hush8', 'hush9') });
    await sendRaw(own, 'GET http://ann:hush10@localhost/absent HTTP/1.1\r\n');
    await sendRaw(own, 'GET /%0A%1B[2J" HTTP/1.1\r\nUser-Agent: a" "b\\\t\x9b\r\nX-HgArg-1: \x85\r\n');
    const leaving = connect(new URL(own.url).port, '127.0.0.1');
    leaving.write('GET /r/raw-file/tip/large HTTP/1.1\r\nHost: localhost\r\nX-Forwarded-For: 192.0.2.77\r\n\r\n');
    leaving.end(() => leaving.destroy());
    await until(() => linesOf(file).length === 5);
    const { error, agent } = await lineOf(own, '%1B');

    const text = linesOf(file).join('');
    t.notMatch(text + own.stderr, /hush/);
    t.match(text, 'author=kept');
    t.notMatch(text + error + agent, /\p{Cc}/u);
    t.match(linesOf(file).at(-1), /^192\.0\.2\.77 /, 'a client that left keeps its address');
    if (format === 'combined') t.same(new Set(linesOf(file).map((line) => line.split('"').length)), new Set([7]));
  });
}

t.test('GoAccess reads the combined format, and the default stays that of hgweb', async (t) => {
  const [file, plain] = ['combined', 'plain'].map((name) => join(tempFolder(), name));
  const own = await serve(t, site, [...SETTINGS, `web.accesslog=${file}`, 'web.accesslog-format=combined'], {
    env: { TZ: 'Asia/Kolkata' },
  });
  const headers = { 'user-agent': 'Harvester/2.0 "x"', referer: 'https://example.org/' };
  const { bytes } = await own.get('/r/log', from('192.0.2.7', { ...headers, ...basic('ann') }));
  const missing = await own.get('/absent', from('2001:db8::1'));
  await until(() => linesOf(file).length === 2);
  t.match(
    linesOf(file)[0],
    /^192\.0\.2\.7 - ann \[\d\d\/\w{3}\/\d{4}(:\d\d){3} \+0530\] "GET \/r\/log HTTP\/1\.1" 200 \d+ "https:\/\/example\.org\/" "Harvester\/2\.0 \\x22x\\x22"$/,
  );
  const report = JSON.parse(
    (await run('goaccess', [file, '--log-format=COMBINED', '--no-global-config', '-o', 'json'])).stdout,
  );
  t.has(report.general, { valid_requests: 2, failed_requests: 0, bandwidth: bytes.length + missing.bytes.length });
  t.same(report.hosts.data.map(({ data }) => data).sort(), ['192.0.2.7', '2001:db8::1']);
  await lineOf(own, '/absent');
  t.notMatch(own.stderr, '/r/log', 'the server log keeps only the refusal');

  await (await serve(t, repo, [], { args: ['-A', plain] })).get('/?cmd=heads', { headers: { 'x-hgproto-1': '0.1' } });
  await until(() => linesOf(plain).length === 1);
  t.match(linesOf(plain)[0], /^127\.0\.0\.1 - - \[\S+ \S+\] "GET \/\?cmd=heads HTTP\/1\.1" 200 - x-hgproto-1:0\.1$/);
  t.match(await hgweb(['check', '-R', repo, '--config', 'web.accesslog-format=common']), {
    code: 1,
    output: 'web.accesslog-format must be hgweb or combined, not "common"',
  });
});
