import t from 'tap';
import { feedIds } from '../support/compare.js';
import { awkwardRepo } from '../support/fixtures.js';
import { hg, makeRepo, nodesOf } from '../support/hg.js';
import { application } from '../support/servers.js';

const repo = awkwardRepo();
const get = await application(repo);
const nodes = (entries) => entries.map((entry) => entry.node);

t.test('compare has the changesets and the diff between two revisions', async (t) => {
  const { json } = await get('/json-compare/release%252F2.x/topic%252Fone');
  t.strictSame(nodes(json.changesets), nodesOf(repo, 'reverse(only(10, 13))'));
  t.strictSame(json.files, [{ file: 'src/app.py', status: 'modified' }]);
  t.equal((await get('/raw-compare/5/12')).text, hg(repo, 'diff', '-r', '5', '-r', '12'));
  t.match((await get('/compare?from=5&to=12')).text, '7 changesets in 12 and not in 5');
  t.equal((await get('/compare/5/19')).status, 404);
});

t.test('a folder has a history', async (t) => {
  t.strictSame(
    nodes((await get('/json-log/12/src')).json.entries),
    nodesOf(repo, 'reverse(::12 and file("path:src"))'),
  );
});

t.test("a file's log follows renames on request, and pages", async (t) => {
  const followed = nodesOf(repo, 'reverse(follow("src/main.py", startrev=12))');
  t.strictSame(nodes((await get('/json-log/12/src/main.py?follow')).json.entries), followed);
  t.strictSame(
    nodes((await get('/json-log/12/src/main.py?follow&revcount=2&offset=2')).json.entries),
    followed.slice(2, 4),
  );
  t.strictSame(nodes((await get('/json-log/9/twin?follow')).json.entries), nodesOf(repo, '8'));
  t.match((await get('/log/10/src/app.py?patch&linerange=5:5')).text, /x \+ <mark>100/);
});

t.test("each branch's log is one link from the list of branches", async (t) => {
  const [, href] = />release\/2.x<.*?href="([^"]*)">log</.exec((await get('/branches')).text);
  t.strictSame(
    Array.from((await get(href)).text.matchAll(/class="hash">(\w+)/g), ([, short]) => short),
    nodesOf(repo, 'reverse(::branch("release/2.x"))').map((node) => node.slice(0, 12)),
  );
  t.strictSame(
    nodes((await get('/json-log?branch=release/2.x')).json.changesets),
    nodesOf(repo, 'reverse(branch("release/2.x"))'),
  );
});

t.test('a search says why it fell back to keywords, and refuses a huge revset', async (t) => {
  const search = (query) => get(`/log?rev=${encodeURIComponent(query)}`);
  t.match((await search('desc("re:x")')).text, 'regular expressions are not allowed');
  t.match((await search('grep(x)')).text, 'grep() is not a predicate that a search may use');
  t.match((await search('file("listfile:/etc/passwd")')).text, 'listfile: patterns are not supported');
  for (const query of [
    `${'1+'.repeat(2048)}1`,
    `${'('.repeat(101)}1${')'.repeat(101)}`,
    `1${'^'.repeat(150)}`,
    `${'1&'.repeat(150)}1`,
  ])
    t.equal((await search(query)).status, 400);
  for (const query of [`${'1+'.repeat(2000)}1`, `${'('.repeat(99)}1${')'.repeat(99)}`])
    t.match((await search(query)).text, '<h1>Revset');
});

t.test('help comes from the declarations', async (t) => {
  t.match(
    (await get('/help')).text,
    /ancestors\(set, \[depth\], \[startdepth\]\).*\/annotate\/\{revision\}\/\{path\}/s,
  );
  t.match((await get('/json-help/rev')).json, { topic: 'rev', rawdoc: /One changeset/ });
  t.same([(await get('/help/config')).status, (await get('/help/nothing')).status], [200, 404]);
});

t.test('feeds are well-formed whatever a description holds, and show no path on disk', async (t) => {
  const odd = makeRepo([
    { message: ']]> \x01\x0b \ufffe & <a>', user: '\x02 <', files: { '"<\x03': 'x' }, branch: '<&\x04' },
  ]);
  const feeds = await application(odd);
  for (const path of [
    'atom-log',
    'rss-log',
    'atom-branches',
    'rss-branches',
    'atom-log/tip/%22%3C%03',
    'rss-log/tip/%22%3C%03',
  ]) {
    const { bytes, text } = await feeds(`/${path}`);
    t.equal(feedIds(bytes).length, 1, path);
    t.notMatch(text, odd);
  }
});

t.test('a huge diff shows what fits, and links to the rest', async (t) => {
  const small = await application({
    repository: repo,
    config: ['web.max-page-text=12k', 'web.max-file-size=100k', 'web.max-revcount=50'],
  });
  const { text } = await small('/rev/1');
  t.match(text, /leaves out \d+ files/);
  t.match(text, /href="\/diff\/\w+\/x.d\/y.i">x.d\/y.i<\/a><span class="badge">not shown/);
  t.match((await small('/rev/5')).text, 'too large to show');
  t.match((await small('/file/5/noise.txt')).text, /too large to show.*raw-file\/5\/noise.txt/s);
  for (const command of ['json-file', 'annotate', 'raw-diff', 'comparison'])
    t.match(await small(`/${command}/5/noise.txt`), { status: 422, text: /web.max-file-size/ });
  t.match(await small('/log?revcount=51'), { status: 400, text: /at most 50/ });
});

t.test("a diff's anchors are the line numbers of hgweb's", async (t) => {
  for (const config of [[], ['diff.git=1']]) {
    const ask = await application({ repository: repo, config });
    const page = (await ask('/rev/12')).text;
    for (const { blockno, lines } of (await ask('/json-rev/12')).json.diff) {
      const { n, l } = lines.at(-1);
      t.match(page, new RegExp(`id="l${blockno}\\.${n}".*<code>${l.slice(1).trim()}`));
    }
  }
});

t.test('hashes, URLs and [websub] matches in a description are links', async (t) => {
  const [first] = nodesOf(repo, '0');
  const linked = makeRepo([{ message: 'x' }]);
  hg(linked, 'update', '-q');
  const own = nodesOf(linked, '0')[0].slice(0, 12);
  hg(
    linked,
    'commit',
    '--config',
    'ui.allowemptycommit=1',
    '-m',
    `Fix #12\n\nIt's ${own}, not ${first} (https://example.org/a?b=1&c="2").`,
  );
  const { text } = await (
    await application({
      repository: linked,
      config: ['websub.bug=s|#(\\d+)|<a href="https://bugs.test/\\1">#\\1</a>|'],
    })
  )('/rev/tip');
  t.match(text, '<a href="https://bugs.test/12">#12</a>');
  t.match(text, `It&apos;s <a href="/rev/${own}">${own}</a>, not ${first} (<a href="https://example.org/a?b=1&amp;c="`);
});

t.test("a file's history, the file finder and the help have a raw form", async (t) => {
  const get = await application(
    makeRepo([{ files: { 'src/long-name.c': '1', 'a.c': '1' } }, { files: { b: '1' } }, { files: { 'a.c': '2' } }]),
  );
  t.same((await get('/raw-log/tip/a.c')).text.match(/Change \d/g), ['Change 2', 'Change 0']);
  t.equal((await get('/raw-files/tip')).text, 'a.c\nb\nsrc/long-name.c\n');
  t.equal((await get('/raw-files/tip?q=.c')).text, 'a.c\nsrc/long-name.c\n');
  t.match(await get('/raw-help/tags'), { status: 200, text: 'The tags, newest first.' });
});
