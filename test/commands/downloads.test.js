import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { membersOf } from '../support/compare.js';
import { awkwardRepo, cloneOf } from '../support/fixtures.js';
import { commit, hg, hgBytes, makeRepo, nodeOf, tempFolder, tryHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application, serve } from '../support/servers.js';

const repo = awkwardRepo();
const server = await serve(t, repo, ['web.allow-archive=gz zip bz2']);
const { get } = server;
const node = nodeOf(repo, 12);

t.test('the oldest links still work', async (t) => {
  const short = node.slice(0, 12);
  const raw = await get(`/?f=${short};file=dir/with%20space%20%26%20100%25.txt;style=raw`);
  t.equal(raw.text, 'dir/with space & 100%.txt\n');
  t.has(raw.headers, {
    'content-type': 'application/binary',
    'content-length': '26',
    'content-disposition': 'inline; filename="with space & 100%.txt"',
  });

  const fileNode = /^(\w+) .* twin$/m.exec(hg(repo, 'manifest', '--debug', '-r', node))[1];
  const manifest = hg(repo, 'log', '--debug', '-r', node, '-T', '{manifest}').split(':')[1];
  const same = {
    [`cs=${short}`]: `/json-rev/${node}`,
    [`cl=${short}`]: `/json-changelog/${node}`,
    [`sl=${short}`]: `/json-shortlog/${node}`,
    [`fl=${short};file=twin`]: `/json-log/${node}/twin`,
    [`fd=${short};file=src/app.py`]: `/json-diff/${node}/src/app.py`,
    [`fa=${short};file=twin`]: `/json-annotate/${node}/twin`,
    [`f=${fileNode.slice(0, 12)};file=twin`]: '/json-file/7/twin',
    [`mf=${short};path=/dir/`]: `/json-file/${node}/dir`,
    [`mf=${manifest}`]: `/json-file/${node}`,
    [`cmd=changeset;node=${short}`]: `/json-rev/${node}`,
    'cmd=branches': '/json-branches',
    tags: '/json-tags',
  };
  for (const [query, path] of Object.entries(same))
    t.strictSame((await get(`/?${query};style=json`)).json, (await get(path)).json, query);
  t.same((await get(`/?ca=${node};type=gz`)).bytes, (await get(`/archive/${node}.tar.gz`)).bytes);
});

t.test('each way to a raw file gives its bytes, whatever its name', async (t) => {
  for (const path of [
    '/raw/tip/dot.gif',
    '/rawfile/tip/dot.gif',
    '/raw-file/tip/dot.gif',
    '/file/tip/dot.gif?style=raw',
  ]) {
    t.same((await get(path)).bytes, hgBytes(repo, 'cat', '-r', '20', 'dot.gif'), path);
  }
  t.equal((await get('/raw-file/tip/marker.txt')).text, '\x01\nnot metadata\n');
  t.equal(
    (await get('/raw-file/tip/r%E9sum%E9.txt')).headers['content-disposition'],
    `inline; filename="r_sum_.txt"; filename*=UTF-8''r%C3%A9sum%C3%A9.txt`,
  );
  t.match(
    (await get(encodeURI('/raw-file/tip/dir/Ünïcode 文字.txt'))).headers['content-disposition'],
    `filename*=UTF-8''${encodeURI('Ünïcode 文字.txt')}`,
  );
});

t.test('HEAD, Range and ETag work', async (t) => {
  const path = `/raw-file/${node}/noise.txt`;
  const whole = await get(path);
  const size = whole.bytes.length;
  t.same(whole.bytes, hgBytes(repo, 'cat', '-r', node, 'noise.txt'));
  for (const url of [path, '/json-log']) {
    const head = await get(url, { method: 'HEAD' });
    t.same(
      [head.status, head.bytes.length, head.headers['content-length']],
      [200, 0, `${(await get(url)).bytes.length}`],
      url,
    );
  }
  for (const [range, start, end] of [
    ['10-19', 10, 20],
    ['-5', size - 5, size],
    ['7-', 7, size],
    ['0-99999999', 0, size],
  ]) {
    const part = await get(path, { headers: { range: `bytes=${range}` } });
    t.same([part.status, part.headers['content-range']], [206, `bytes ${start}-${end - 1}/${size}`]);
    t.ok(part.bytes.equals(whole.bytes.subarray(start, end)));
  }
  const { etag } = whole.headers;
  const statusWith = async (headers) => (await get(path, { headers })).status;
  t.equal(await statusWith({ range: `bytes=${size}-` }), 416);
  t.equal(await statusWith({ range: 'bytes=0-1', 'if-range': etag }), 206);
  t.equal(await statusWith({ range: 'bytes=0-1', 'if-range': '"other"' }), 200);
  t.equal(await statusWith({ 'if-none-match': etag }), 304);
});

t.test('a guessed type never lets a file run script', async (t) => {
  const files = {
    'a.txt': 'a',
    'a.html': '<script></script>',
    'a.svg': '<svg/>',
    'a.ts': 'let a',
    plain: 'a',
    blob: '\0',
  };
  const guessing = await application({
    repository: makeRepo([{ files }]),
    config: ['web.guessmime=yes', 'web.csp=script-src *'],
  });
  const text = 'text/plain; charset="utf-8"';
  const types = {
    'a.txt': text,
    'a.html': 'text/html; charset="utf-8"',
    'a.svg': 'image/svg+xml',
    'a.ts': text,
    plain: text,
    blob: 'application/binary',
  };
  for (const [name, type] of Object.entries(types)) {
    t.match(
      (await guessing(`/raw-file/tip/${name}`)).headers,
      { 'content-type': type, 'content-security-policy': /^sandbox;/, 'x-content-type-options': 'nosniff' },
      name,
    );
  }
  t.equal((await get('/raw-file/tip/README.md?inline')).headers['content-type'], 'application/binary');
});

t.test('hg import --exact reproduces a changeset from its patch', async (t) => {
  const git = await serve(t, repo, ['diff.git=yes']);
  for (const [source, rev] of [
    [server, 3],
    [server, 9],
    [git, 2],
    [git, 4],
    [git, 11],
  ]) {
    const clone = cloneOf(repo, [], '-U', '-r', nodeOf(repo, `p1(${rev})`));
    const patch = join(tempFolder(), 'patch');
    writeFileSync(patch, (await source.get(`/raw-rev/${rev}`)).bytes);
    const { output } = await tryHg(
      clone,
      'import',
      '--exact',
      '--bypass',
      rev === 9 ? `${source.url}rev/${rev}` : patch,
    );
    t.equal(nodeOf(clone, 'tip'), nodeOf(repo, rev), `${rev}: ${output}`);
  }
});

t.test('large archives are the same bytes each time, and equal what hg archive writes', async (t) => {
  const random = randomSource(2);
  const files = Object.fromEntries(
    [0, 1, 2].map((i) => [`big${i}`, random.bytes(450_000).toString('hex') + 'aaaa'.repeat(i * 99_999)]),
  );
  const big = makeRepo([
    { files: { ...files, [`${'long/'.repeat(60)}link`]: { data: 'x'.repeat(200), flags: 'l' } }, date: [-5000, 0] },
  ]);
  const ours = await application({ repository: big, config: ['web.allow-archive=gz zip bz2'] });
  for (const [extension, type] of [
    ['tar.gz', 'tar'],
    ['tar.bz2', 'tar'],
    ['zip', 'zip'],
  ]) {
    const { bytes, headers } = await ours(`/archive/0.${extension}`);
    t.equal(headers['content-disposition'], `attachment; filename="repo-0.${extension}"`);
    t.ok(bytes.equals((await ours(`/archive/0.${extension}`)).bytes));
    t.strictSame(
      membersOf(bytes),
      membersOf(hgBytes(big, 'archive', '-r', '0', '-t', type, '-p', 'repo-0', '-')),
      extension,
    );
  }
});

t.test('archives are refused unless allowed, and of an empty repository', async (t) => {
  const limited = await application({ repository: repo, config: ['web.allowzip=yes'] });
  t.same([(await limited('/archive/tip.zip')).status, (await limited('/archive/tip.tar.gz')).status], [200, 403]);
  const empty = await application({ repository: makeRepo(), config: ['web.allow_archive=gz'] });
  t.match(await empty('/archive/tip.tar.gz'), { status: 404, text: /no files/ });
});

t.test('an archive stops naming a tag once the changeset that made it is secret', async (t) => {
  const tagged = makeRepo();
  for (const content of ['0', '1']) commit(tagged, { a: content });
  hg(tagged, 'tag', '-r', '0', 'embargoed');
  const ours = await application({ repository: tagged, config: ['web.allow-archive=gz'] });
  const archive = async () => `${gunzipSync((await ours('/archive/1.tar.gz')).bytes)}`;
  t.match(await archive(), 'latesttag: embargoed');
  hg(tagged, 'phase', '--force', '--secret', 'tip');
  t.match(await archive(), 'latesttag: null');
});
