import { rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { assertSameAnswers } from '../support/compare.js';
import { awkwardRepo } from '../support/fixtures.js';
import { addHistory, AS_PUBLIC, hg, makeRepo, nodeOf, nodesOf, withMercurial, writeFiles } from '../support/hg.js';
import { application, hgServe } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const MARKERS = { hgrc: '[experimental]\nevolution = createmarkers' };

t.test('a secret or hidden changeset cannot be reached or seen', async (t) => {
  const repo = awkwardRepo();
  const concealed = nodesOf(repo, 'hidden() or secret()');
  t.equal(concealed.length, 2);
  writeFiles(repo, {
    '.hg/bookmarks': `${concealed[1]} CONCEALED-mark\n`,
    '.hg/localtags': `${concealed[1]} CONCEALED-tag\n`,
  });
  const get = await application({ repository: repo, config: ['web.allow-archive=zip'] });
  const fileNode = /^(\w+) .* CONCEALED.txt$/m.exec(hg(repo, 'manifest', '--hidden', '--debug', '-r', '17'))[1];

  for (const symbol of [
    ...concealed,
    ...concealed.map((node) => node.slice(0, 6)),
    '17',
    '19',
    '-2',
    'CONCEALED',
    'CONCEALED-mark',
    'CONCEALED-tag',
  ]) {
    const paths = [
      `rev/${symbol}`,
      `rev/${symbol}:tip`,
      `log/${symbol}`,
      `raw-file/${symbol}/amended`,
      `archive/${symbol}.zip`,
      `compare/${symbol}/tip`,
      `graph/${symbol}`,
      // A page of a rewritten changeset leads to its successor, which test/pages/rewrites.test.js covers.
    ].map((path) => (symbol === concealed[0] && !/^(raw|archive)/.test(path) ? `json-${path}` : path));
    t.same(
      await Promise.all(paths.map(async (path) => (await get(`/${path}`)).status)),
      paths.map(() => 404),
      symbol,
    );
  }
  for (const path of [`/raw-file/${fileNode}/CONCEALED.txt`, '/log/tip/CONCEALED.txt'])
    t.equal((await get(path)).status, 404, path);

  const searches = [
    'all()',
    'children(18)',
    'descendants(16)',
    'secret() or hidden()',
    'filelog(amended)',
    'heads(all())',
    'not public()',
    'rev(19)',
    '16~-1',
    'bookmark()',
    'draft',
  ];
  const pages = [
    'summary',
    'log',
    'graph',
    'tags',
    'bookmarks',
    'branches',
    'rev/16',
    'rev/18',
    ...['log', 'annotate', 'diff', 'comparison', 'file'].flatMap((command) => [
      `${command}/tip/amended`,
      `${command}/tip/shared`,
    ]),
  ];
  for (const path of [
    ...pages,
    'log/18/amended?linerange=1:1&descend',
    ...searches.map((query) => `log?revcount=99&rev=${encodeURIComponent(query)}`),
  ]) {
    for (const style of ['', 'json-']) {
      const { status, text } = await get(`/${style}${path}`);
      t.same(
        [status, new RegExp(['CONCEALED', ...concealed.map((node) => node.slice(0, 12))].join('|')).exec(text)],
        [200, null],
        style + path,
      );
    }
  }

  t.test('a file revision that is linked to one belongs to the shown changeset that has it too', async (t) => {
    for (const [path, rev] of [
      ['amended', 18],
      ['shared', 20],
      ['twin', 8],
    ]) {
      t.equal((await get(`/json-annotate/${rev}/${path}`)).json.annotate[0].node, nodeOf(repo, rev));
      if (path !== 'twin')
        t.same(
          (await get(`/json-log/tip/${path}`)).json.entries.map((entry) => entry.rev),
          [rev],
        );
    }
  });
});

t.test('rewritten changesets show their successors and their troubles', async (t) => {
  const file = (name) => ({ files: { [name]: name } });
  const repo = makeRepo(
    [
      file('a'),
      file('b'),
      file('c'),
      { ...file('d'), parents: [0], rewrites: 1 },
      { ...file('e'), parents: [0], rewrites: 1 },
      { ...file('f'), parents: [0] },
      { ...file('g'), parents: [0], rewrites: 5 },
    ],
    MARKERS,
  );
  hg(repo, 'phase', '--hidden', '--public', '-r', '5');
  const get = await application(repo);
  t.same((await get('/json-rev/1')).json.successors.sort(), nodesOf(repo, '3+4').sort());
  t.match((await get('/rev/1')).text, /obsolete.*Rewritten as/s);
  const revsets = [
    'obsolete()',
    'orphan()',
    'contentdivergent()',
    'phasedivergent()',
    'unstable()',
    'extinct()',
    'successors(1)',
  ];
  await assertSameAnswers(
    t,
    get,
    (await hgServe(t, repo)).get,
    revsets.map((revset) => `/json-log?rev=${revset}`),
  );

  const old = makeRepo([file('a'), file('b'), { ...file('c'), parents: [0], rewrites: 1 }], {
    hgrc: `${MARKERS.hgrc}\n[format]\nobsstore-version = 0`,
  });
  t.equal((await (await application(old))('/rev/1')).status, 404, 'in the first marker format too');
});

t.test('grafts, line history and tags that differ between heads are as in hgweb', async (t) => {
  const repo = makeRepo([
    { files: { a: '1\n2\n3\n' } },
    { files: { a: '1\nx\n3\n' } },
    { files: { a: '1\nx\n3\n4\n' } },
  ]);
  const [n0, n1, n2] = nodesOf(repo, '0:2');
  addHistory(repo, [
    {
      parents: [0],
      files: { '.hgtags': `${n0} t\n${n1} t\n${n0} u\n` },
      extra: { source: n1, convert_revision: 'abc123' },
    },
    { parents: [2], files: { '.hgtags': `${n0} t\n${n2} u\nnot a tag\n` } },
  ]);
  const revsets = [
    'origin()',
    'destination(1)',
    'converted(abc)',
    'followlines(a,2:2,startrev=2)',
    'followlines(a,2:2,startrev=0,descend=True)',
    'filelog(a)',
    'expectsize(0:2,3)',
    'expectsize(0:2,1)',
    `id(${n1.slice(0, 8)})`,
    'tag(t)',
    '0~-1',
  ];
  await assertSameAnswers(t, await application(repo), (await hgServe(t, repo)).get, [
    '/json-tags',
    ...revsets.map((revset) => `/json-log?rev=${revset}`),
  ]);
});

t.test('legacy encodings are readable', async (t) => {
  const repo = makeRepo();
  const write = `from mercurial import hg, encoding, context
encoding.fromlocal = lambda text: text
repo = hg.repository(ui, data.encode())
text = 'Привет'.encode('koi8-r')
context.memctx(repo, [None, None], text, [text], lambda repo, ctx, path: context.memfilectx(repo, ctx, path, text), text, (0, 0)).commit()
result = None`;
  withMercurial(write, repo);
  const fallback = await application({ repository: repo, config: ['ui.fallbackencoding=koi8-r'] });
  t.has((await fallback('/json-rev/0')).json, { desc: 'Привет', user: 'Привет' });
  t.equal((await fallback(`/json-log?rev=${encodeURI('ПРИВЕТ')}`)).json.entries.length, 1);
  const local = await application({ repository: repo, config: ['web.encoding=koi8-r', 'ui.fallbackencoding=koi8-r'] });
  t.match((await local('/file/0/%F0%D2%C9%D7%C5%D4')).text, /<title>Привет.*<code>Привет/s);
  const raw = await local('/raw-rev/0');
  t.equal(raw.headers['content-type'], 'text/plain; charset=koi8-r');
  t.ok(raw.bytes.includes(Buffer.from('# User \xf0\xd2\xc9\xd7\xc5\xd4\n', 'latin1')));
});

t.test('dates before 1970 and odd time zones are as in hgweb', async (t) => {
  const repo = makeRepo(
    [
      [-86400 * 400, 0],
      [-1, -20700],
      [5, 43200],
      [2 ** 31 - 1, -50400],
      [1e9, 1234],
    ].map((date, i) => ({ date, files: { a: `${i}\n` } })),
  );
  const get = await application(repo);
  await assertSameAnswers(t, get, (await hgServe(t, repo)).get, [
    '/json-log',
    '/raw-log',
    ...[0, 1, 2, 3, 4].map((rev) => `/raw-rev/${rev}`),
    '/json-log?rev=date("<1970")',
  ]);
  t.match((await get('/rev/1')).text, '1970-01-01 05:44:59 +0545');
});

t.test("5,000 branches are listed, with and without Mercurial's caches", async (t) => {
  const repo = makeRepo(
    Array.from({ length: 5000 }, (_, i) => ({
      branch: `b${i}`,
      parents: [i % 2 ? i - 1 : -1],
      extra: i % 7 ? {} : { close: '1' },
    })),
    AS_PUBLIC,
  );
  const expected = (await (await hgServe(t, repo)).get('/raw-branches')).text;
  t.equal((await (await application(repo))('/raw-branches')).text, expected);
  writeFiles(repo, { '.hg/cache/rbc-revs-v1': 'stale'.repeat(9000), '.hg/cache/rbc-revs-v2': 'stale'.repeat(9000) });
  t.equal((await (await application(repo))('/raw-branches')).text, expected);
  rmSync(join(repo, '.hg/cache'), { recursive: true });
  t.equal((await (await application(repo))('/branches')).text.match(/class="name"/g).length, 5000);
});

t.test('a file with 10,000 revisions can be annotated and followed', async (t) => {
  const lines = Array.from({ length: 20 }, (_, i) => `first ${i}\n`);
  const get = await application(
    makeRepo(
      Array.from({ length: 10_000 }, (_, rev) => ({
        files: { a: ((lines[1 + (rev % 19)] = `${rev}\n`), lines.join('')) },
      })),
    ),
  );
  const expected = lines.map((line, i) => `test@${i === 0 ? 0 : line.trim()}: ${line}`).join('');
  t.equal((await get('/raw-annotate/tip/a')).text.trim(), expected.trim());
  t.same(
    (await get('/json-log/tip/a?linerange=1:1')).json.entries.map(({ rev }) => rev),
    [0],
  );
  t.same(
    (await get('/json-log/tip/a?follow&offset=9999')).json.entries.map(({ rev }) => rev),
    [0],
  );
});

t.test('20,000 tags on one changeset, and 1,500 pins with as many rules, are read', async (t) => {
  const repo = makeRepo([{}]);
  const node = nodeOf(repo, 0);
  const lines = (length, line) => Array.from({ length }, (_, i) => `${line(i)}\n`).join('');
  const files = {
    '.hgtags': lines(20_000, (i) => `${node} t${i}`) + lines(20_000, () => `${node} again`),
    '.hgsub': `${lines(1500, (i) => `s${i} = from${i}`)}[subpaths]\n${lines(1500, (i) => `^from(${i})$ = to\\1`)}`,
    '.hgsubstate': lines(1500, (i) => `${node} s${i}`),
  };
  const get = await application(addHistory(repo, [{ files }]));
  t.equal((await get('/json-rev/0')).json.tags.length, 20_001);
  const sources = new Map((await get('/json-subrepos')).json.pins.map(({ path, source }) => [path, source]));
  t.same([sources.size, sources.get('s99'), sources.get('s100')], [1500, 'to99', 'from100']);
});

t.test('sorting, matching and parents in a revset give what hg log gives', async (t) => {
  const repo = makeRepo([
    { files: { a: '1' }, user: 'ann', message: 'Same\n\nOne', date: [5, 0] },
    { files: { a: '2' }, user: 'bob', message: 'Same\n\nTwo', date: [5, 0] },
    { files: { b: '1' }, user: 'ann', parents: [0] },
    { files: { b: '2' }, parents: [2], message: 'Same\n\nTwo' },
    { files: { c: '1' }, parents: [1] },
    { parents: [3, 4] },
    { files: { a: '2' }, parents: [0], branch: 'side' },
  ]);
  hg(repo, 'phase', '--public', '1');
  const get = await application(repo);
  const fields = 'author date description summary files parents phase diff'.split(' ');
  for (const revset of [
    ...fields.map((field) => `matching(1,${field})`),
    ...['author', '-user', 'topo'].map((key) => `limit(sort(all(),"${key}"),3)`),
    'limit(sort(all(),"-topo"),1)',
    'limit(sort(all(),topo,topo.firstbranch=5),2)',
    ...['5^0', '5^1', '5^2', 'revset(2:3)'].map((set) => `${set} and all()`),
  ]) {
    const { json } = await get(`/json-log?rev=${encodeURIComponent(revset)}`);
    t.same([json.mode, json.entries.map(({ node }) => node).sort()], ['revset', nodesOf(repo, revset).sort()], revset);
  }
});

t.test('the latest tag of a merge is the one that hg log names', async (t) => {
  const repo = makeRepo([{}, { files: { a: 'a' } }, {}, { files: { b: 'b' }, parents: [0] }, { parents: [2, 3] }]);
  const [, , long, short] = nodesOf(repo, 'all()');
  addHistory(repo, [{ files: { '.hgtags': `${long} long\n${short} short\n` } }]);
  const template = '{latesttag} {latesttagdistance} {changessincelatesttag}';
  const latest = setUpBy(
    `r.webcommand('latest', (web) => ({ view: 'x', data: web.expand('${template}', web.changeset()).toString() }));`,
  );
  const get = await application({ repository: repo, config: [latest] });
  t.equal((await get('/json-latest/5')).json, hg(repo, 'log', '-r', '5', '-T', template));
});
