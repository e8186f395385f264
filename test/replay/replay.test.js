import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { awkwardRepo, cloneOf } from '../support/fixtures.js';
import { addHistory, commit, hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { configFile, freePort, hgServe, hgweb, serve } from '../support/servers.js';

const repo = makeRepo(
  randomHistory(randomSource(3), 20).map((commit) => ({ ...commit, secret: false, pruned: false })),
);
const closed = makeRepo([{}], { hgrc: '[web]\nallow_read = ann' });
const site = (paths) => configFile(`[paths]\n${paths}\n[web]\nallow-archive = gz zip\nbaseurl = http://hg.test/`);
const old = await hgServe(t, site(`r = ${repo}\nclosed = ${closed}`));
const replay = (from, to, ...args) => hgweb(['replay', '--old', from, '--new', to, '--pause', '0', ...args]);
const saved = (content) => join(writeFiles(tempFolder(), { log: content }), 'log');

t.test('the same site passes, and a copy without its tip or its rules is told apart, worst first', async (t) => {
  const same = await serve(t, site(`r = ${repo}\nclosed = ${closed}`));
  t.match(await replay(old.url, same.url, '--concurrency', '2'), {
    code: 0,
    stdout: /(^|\n)\d\d requests, 0 differ\n$/,
  });
  const other = await serve(t, site(`r = ${cloneOf(repo, [], '-U', '-r', '10')}\nclosed = ${cloneOf(closed)}`));
  const { code, stdout } = await replay(old.url, other.url);
  t.equal(code, 1);
  t.match(
    stdout,
    /^The old server refuses.*\n {2}GET \/closed\/.*was 401, is 200.*Another status.*Other bytes.*Other heads.*JSON lacks.*Other feed/s,
  );

  const log = saved(
    '::1 - - [01/Jan/2026 00:00:00] "GET /r/summary HTTP/1.1" 403 -\n::1 - - [01/Jan/2026 00:00:00] "GET /r/static/style.css HTTP/1.1" 200 -\n',
  );
  t.match(await replay(old.url, same.url, '--log', log), {
    code: 0,
    stdout: /^Documented differences\n {2}A style that a command lacks: 1.*static files: 1/s,
  });
});

t.test('only the reads of a log are sent, and only to the two addresses', async (t) => {
  const asked = [];
  const server = createServer((request, response) => {
    asked.push(
      [request.method, request.url, request.headers['x-hgarg-1'], request.headers.authorization]
        .filter(Boolean)
        .join(' '),
    );
    response.writeHead(302, { location: '/elsewhere' }).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  const line = (request, rest = '-') =>
    `192.0.2.1 - ann [01/Jan/2026:00:00:00 +0000] "${request} HTTP/1.1" 200 ${rest}\n`;
  const text = [
    line('GET /hg/a', '12 "http://referrer.test/" "Agent"'),
    line('GET /hg/a'),
    line('HEAD http://other.test/hg/b\\x22'),
    line('GET /hg/c?cmd=listkeys', '- x-hgarg-1:namespace=phases x-hgproto-1:0.1 0.2'),
    line('POST /hg/c?cmd=unbundle'),
    line('GET /hg/c?cmd=%70ushkey'),
    line('GET /hg/c?cmd=batch', '- x-hgarg-1:cmds=heads+%3Bpush x-hgarg-2:key+x'),
    'not a line of a log\n',
  ].join('');
  for (const content of [text, gzipSync(text), Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')]) {
    asked.length = 0;
    t.match(await replay(`${url}/hg`, `${url}/new`, '--log', saved(content), '-u', 'a:b'), {
      code: 2,
      stdout: '3 requests, 0 differ; skipped 3 writes and 1 unreadable lines',
    });
    const layout = ['HEAD /new/', 'GET /new/?style=raw', 'GET /new/atom-tags'];
    const reads = [...layout, 'GET /new/a', 'HEAD /new/b%22', 'GET /new/c?cmd=listkeys namespace=phases'];
    t.same(
      [asked.length, asked.filter((request) => request.includes('/new'))],
      [12, reads.map((request) => `${request} Basic YTpi`)],
    );
  }
  t.match(await replay(url, url, '--log', saved(text), '--sample', '2'), { stdout: '2 requests' });
});

t.test('it exits with 2 when it cannot run', async (t) => {
  const cases = [
    [[`http://127.0.0.1:${await freePort()}`], /the new server.*does not answer/],
    [['nowhere'], /--new must be an http/],
    [[old.url, '--log', '/no/such/log'], /ENOENT/],
    [[old.url, '--log', saved('prose\n')], /has no GET or HEAD/],
    [[old.url, '--log', saved('')], /has no GET or HEAD/],
  ];
  for (const [args, stderr] of cases) t.match(await replay(old.url, ...args), { code: 2, stderr });
});

t.test('a site is found whichever path its links have, and whichever it answers at', async (t) => {
  const [history, longer] = [[{ files: { a: 'a' } }], [{ files: { a: 'a' } }, {}]];
  const [first, second] = [makeRepo(history), makeRepo(longer)];
  const base = 'web.baseurl=https://hg.example.org/code/hg';
  const named = (root) => configFile(`[paths]\nteam/r = ${root}`);
  const log = saved('::1 - - [01/Jan/2026 00:00:00] "GET /code/hg/team/r/json-log HTTP/1.1" 200 -\n');
  for (const [siteOf, ours, ...args] of [
    [named, [base]],
    [named, [base], '--log', log],
    [named, [base, 'web.prefix=/code/hg']],
    [named, ['web.prefix=/other']],
    [(root) => root, [base]],
    [(root) => root, []],
  ]) {
    const theirs = await hgServe(t, siteOf(first), [base]);
    for (const [root, code] of [
      [first, 0],
      [second, 1],
    ]) {
      const current = await serve(t, siteOf(root), ours);
      t.match(
        await replay(theirs.url, current.url, '--sample', '1', '--concurrency', '2', ...args),
        { code, stdout: /^[1-9]\d* real answers/m },
        `${ours} ${args}`,
      );
      await current.stop();
    }
  }
});

t.test('servers that agree only in refusing have proved nothing', async (t) => {
  const line = (path) => `::1 - - [01/Jan/2026 00:00:00] "GET ${path} HTTP/1.1" 200 -\n`;
  const elsewhere = ['/', '/r/log', ...Array.from({ length: 9 }, (_, i) => `/hg/r/rev/${i}`)];
  const unlisted = site(`closed = ${closed}`);
  for (const [theirs, ours, ...args] of [
    [await hgServe(t, unlisted), await serve(t, unlisted)],
    [await hgServe(t, closed), await serve(t, closed)],
    [old, await serve(t, site(`r = ${repo}`)), '--log', saved(elsewhere.map(line).join(''))],
  ])
    t.match(await replay(theirs.url, ours.url, ...args), { code: 2, stderr: /too few to mean anything/ });
});

t.test('what the manual lists is not counted, and hides nothing else', async (t) => {
  const top = tempFolder();
  const at = (name) => join(top, name);
  awkwardRepo({ at: at('awkward') });
  makeRepo([{ files: { marked: '\x01\ntext' } }, { files: { marked: null } }], { at: at('emptied') });
  makeRepo([{}], { at: at('private/r'), hgrc: '[web]\nallow_read = ann' });
  commit(makeRepo([], { at: at('lfs'), hgrc: '[extensions]\nlfs =\n[lfs]\ntrack = path:big' }), { big: 'big\n' });
  const large = writeFiles(makeRepo([{}], { at: at('large'), hgrc: '[extensions]\nlargefiles =' }), { big: 'big\n' });
  hg(large, 'add', '--large', 'big');
  hg(large, 'commit', '-m', 'Large');
  const config = configFile(`[paths]\n/ = ${top}/**\n[web]\nallow-archive = zip\ncollapse = yes`);
  const [theirs, ours] = [await hgServe(t, config), await serve(t, config)];
  const { code, stdout } = await replay(theirs.url, ours.url, '--sample', '25', '--concurrency', '2');
  t.equal(code, 0, stdout);
  for (const subject of [
    'broken body',
    'linked to a secret',
    "file's children",
    'LFS',
    'stand-ins',
    'no files',
    'collapsed',
  ])
    t.match(stdout, subject);

  // A secret changeset that only the new server shows looks like a corrected file log, but the old server refuses it.
  const leaky = addHistory(makeRepo([{ files: { a: 'one' } }]), [{ files: { a: 'two' }, secret: true }]);
  const log = saved(
    '::1 - - [01/Jan/2026 00:00:00] "GET /json-log/tip/a HTTP/1.1" 200 -\n::1 - - [01/Jan/2026 00:00:00] "GET /json-annotate/0/a HTTP/1.1" 200 -\n',
  );
  const urls = [(await hgServe(t, leaky)).url, (await serve(t, leaky, ['web.view=all'])).url];
  t.match(await replay(...urls, '--log', log), { code: 1, stdout: /json-log\/tip\/a: .*2 requests, [12] differ/s });
});

/** A server that gives one answer to every request. */
async function always(t, status, body, type = 'text/html') {
  const server = createServer((_, response) => response.writeHead(status, { 'content-type': type }).end(body));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  return `http://127.0.0.1:${server.address().port}`;
}

t.test('an old server that always fails, or a login page at every address, proves nothing', async (t) => {
  const [failing, login] = [await always(t, 500, 'Broken'), await always(t, 200, 'Please log in')];
  for (const pair of [
    [failing, (await serve(t, repo)).url],
    [login, login],
  ])
    t.match(await replay(...pair), { code: 2, stderr: /too few/ });
});

t.test('a documented difference excuses no other in the same answer', async (t) => {
  const files = { 'doc/help': 'one\n'.repeat(20), 'src/static/app.js': 'x' };
  const history = [{ files }, { files: { 'doc/help': `${files['doc/help']}two\n` } }];
  const first = addHistory(makeRepo(history), [{ secret: true }]);
  const other = makeRepo([{ files: { other: 'x' } }, { files: { other: 'y' } }]);
  const theirs = await hgServe(t, first);
  const [same, leaky, different] = [
    await serve(t, first),
    await serve(t, first, ['web.view=all']),
    await serve(t, other),
  ];
  for (const [path, wrong] of [
    ['/raw-rev/1?context=1', different],
    ['/raw-file/1/doc/help', different],
    ['/raw-file/1/src/static/app.js', different],
    ['/json-log?rev=' + encodeURIComponent('adds("path:doc") or 2:'), leaky],
    ['/json-log?rev=' + encodeURIComponent('adds("path:doc")'), different],
  ]) {
    const log = saved(`::1 - - [01/Jan/2026 00:00:00] "GET ${path} HTTP/1.1" 200 -\n`);
    const codes = await Promise.all(
      [same, wrong].map(async ({ url }) => (await replay(theirs.url, url, '--log', log)).code),
    );
    t.same(codes, [0, 1], path);
  }
});

t.test("an extra changeset in a file's log is excused only if it changes that file", async (t) => {
  const name = 'folder/a b';
  const files = { [name]: 'one' };
  // Mercurial links the file's revision to the secret changeset, so hgweb's log of the file misses rev 3.
  const root = makeRepo([
    { files: { [name]: 'zero' } },
    { files, secret: true },
    { files: { other: 'x' }, parents: [0] },
    { files, parents: [2] },
  ]);
  const [theirs, ours] = [await hgServe(t, root), await serve(t, root)];
  const path = `/json-log/3/${encodeURI(name)}`;
  const log = saved(`::1 - - [01/Jan/2026 00:00:00] "GET ${path} HTTP/1.1" 200 -\n`);
  t.match(await replay(theirs.url, ours.url, '--log', log), { code: 0, stdout: /linked to a secret/ });

  const answer = await (await fetch(ours.url + path)).json();
  answer.entries[0].node = hg(root, 'log', '-r', '2', '-T', '{node}');
  const wrong = await always(t, 200, JSON.stringify(answer), 'application/json');
  t.match(await replay(theirs.url, wrong, '--log', log), { code: 1, stdout: /JSON lacks.*1 requests, 1 differ/s });
});
