import t from 'tap';
import { addHistory, hg, makeRepo, nodeOf, nodesOf } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { application, hgServe } from '../support/servers.js';

const short = (node) => node.slice(0, 12);
const rowsIn = (text) => Array.from(text.matchAll(/<span class="hash">(\w{12})<\/span>/g), ([, node]) => node);
const linkIn = (text, label) => new RegExp(`href="([^"]*)"[^>]*>${label}<`).exec(text)?.[1].replaceAll('&amp;', '&');

/** The rows of a page and of all that its links of one label lead on to, and the last page's address. */
async function pagesFrom(get, start, label = 'Older') {
  const pages = [];
  let url = new URL(start, 'http://hg.test');
  for (;;) {
    const { text } = await get(url.pathname + url.search);
    pages.push(rowsIn(text));
    if (!linkIn(text, label)) return { pages, rows: pages.flat(), last: url.pathname + url.search };
    url = new URL(linkIn(text, label), url);
  }
}

const repo = makeRepo(randomHistory(randomSource(24), 70));
const SHOWN = 'not (secret() or hidden() or obsolete())';
const some = hg(repo, 'log', '-r', `${SHOWN} and 25:`, '-T', '{node} ').split(' ');
hg(repo, 'bookmark', '-i', '-r', some[3], 'feature/x');
hg(repo, 'bookmark', '-i', '-r', some[20], some[20].slice(0, 1) + 'é');
hg(repo, 'tag', '--local', '-r', some[12], 'v1');
const get = await application(repo);
const hgLog = (revset) => hg(repo, 'log', '-r', `reverse(${revset})`, '-T', '{node|short} ').split(' ').slice(0, -1);

const openHeads = (branch) => hg(repo, 'log', '-r', `heads(branch(${branch}) and ${SHOWN})`, '-T', '{node} ');
const NAMES = {
  'feature%252Fx': some[3],
  [`${some[20][0]}%C3%A9`]: some[20],
  v1: some[12],
  ...Object.fromEntries(
    (await get('/json-branches')).json.branches.map(({ branch, node }) => [
      branch,
      `${node} + (${openHeads(branch).trim().replaceAll(' ', ' + ')}) - (closed() - ${node})`,
    ]),
  ),
};

t.test("each log of a name is that name's history, page by page and back", async (t) => {
  for (const [name, heads] of Object.entries(NAMES)) {
    const history = hgLog(`::(${heads})`);
    for (const command of ['shortlog', 'log', 'changelog', 'graph']) {
      const { rows, last } = await pagesFrom(get, `/${command}/${name}?revcount=7`);
      t.same(rows, history, `${command}/${name}`);
      t.match(last, `/${name}`, 'the name stays in the address');
      t.same((await pagesFrom(get, last, 'Newer')).pages.toReversed().flat(), history);
    }
    const { changesets } = (await get(`/json-shortlog/${name}?ancestors=1&revcount=99`)).json;
    t.same(
      changesets.map(({ node }) => short(node)),
      history,
    );
  }
});

t.test('every way there leads to it, and its permalink gives the same', async (t) => {
  const history = hgLog(`::${some[12]}`);
  t.ok(history.length < hgLog(`:${some[12]} and ${SHOWN}`).length);
  for (const [page, label] of [
    ['/tags', 'log'],
    ['/file/v1', 'Log'],
    ['/file/v1', 'History'],
    ['/rev/v1', 'Log'],
    ['/graph/v1', 'Log'],
    ['/log/v1', 'Brief'],
  ])
    t.same(rowsIn((await get(linkIn((await get(page)).text, label))).text), history, `${label} on ${page}`);
  const [, path, query] = /data-permalink="([^"]*)" data-query="([^"]*)"/.exec((await get('/shortlog/v1')).text);
  t.match(path, some[12]);
  t.same(rowsIn((await get(path + query)).text), history);
});

t.test("scripts, and the log of a hash, a number or the tip, have hgweb's list", async (t) => {
  const theirs = await hgServe(t, repo);
  const listed = async (ask, symbol) =>
    (await ask(`/json-shortlog/${symbol}`)).json.changesets.map(({ node }) => short(node));
  t.same(await listed(get, 'v1'), await listed(theirs.get, 'v1'));
  for (const symbol of ['tip', short(some[12]), some[12].slice(0, 6), hg(repo, 'log', '-r', 'v1', '-T', '{rev}')])
    t.same(rowsIn((await get(`/shortlog/${symbol}`)).text), await listed(theirs.get, symbol), symbol);
  t.same(rowsIn((await get('/shortlog/v1?ancestors=0')).text), await listed(theirs.get, 'v1'));
});

t.test("a file's history at a name leaves out other branches, and leads to each version and diff", async (t) => {
  const forked = makeRepo([
    { files: { a: 'first\n' } },
    { files: { a: null } },
    { files: { a: 'again\n' } },
    { files: { a: 'main\n' } },
    { files: { a: 'side\n' }, parents: [2], branch: 'side' },
    { files: { a: null, 'd/b': { data: 'moved\n', copy: 'a' } }, branch: 'side' },
  ]);
  const ask = await application(forked);
  hg(forked, 'tag', '--local', '-r', '4', 'four');
  const nodes = (revset) => nodesOf(forked, revset).map(short);
  for (const name of ['four', 'side']) t.same(rowsIn((await ask(`/log/${name}/a`)).text), nodes('4 + 2 + 0'));
  t.same(rowsIn((await ask('/log/4/a')).text), nodes('4 + 3 + 2 + 0'));
  const { text } = await ask('/log/side/d/b?follow=1');
  const [moved, side, again] = nodes('5 + 4 + 2');
  for (const command of ['diff', 'file', 'annotate'])
    t.same(
      text.match(new RegExp(`(?<="/${command}/)[^"]*(?=">${command})`, 'g')),
      [`${moved}/d/b`, `${side}/a`, `${again}/a`],
      command,
    );
  t.equal(linkIn((await ask('/log/side/d')).text, 'files'), `/file/${moved}/d`);
});

t.test("a removed file's history at a name has its grafts, and none of another branch", async (t) => {
  const grafted = makeRepo([
    { files: { f: 'root' } },
    { files: { f: 'fix 1', only: 'here' } },
    { files: { f: 'fix 2' } },
    { files: { f: 'not grafted' } },
    { files: { f: 'fix 1' }, parents: [0], branch: 'stable' },
    { files: { f: 'fix 2' }, branch: 'stable' },
    { files: { f: null }, branch: 'stable' },
  ]);
  const ask = await application(grafted);
  for (const query of ['', '?follow=1'])
    t.same(rowsIn((await ask(`/log/stable/f${query}`)).text), nodesOf(grafted, '5 + 4 + 0').map(short), query);
  t.match(await ask('/log/stable/only'), { status: 404, text: 'only is not in revision' });
});

const DAY = 86_400;
const START = Date.UTC(2020, 0, 1, 12) / 1000;
/** One changeset a day from 2020 on. Every ninth has a clock that is years off. */
const daily = makeRepo(
  Array.from({ length: 150 }, (_, i) => ({
    files: { [i % 2 ? 'odd' : 'even']: `${i}` },
    date: [START + (i + (i % 9 === 4 ? (i % 2 ? 2000 : -2000) : 0)) * DAY, 0],
  })),
);

t.test('a long log jumps to a date, whatever a few clocks said', async (t) => {
  const ask = await application(daily);
  const nodes = nodesOf(daily, 'all()').map(short);
  const first = async (path) => nodes.indexOf(rowsIn((await ask(path)).text)[0]);
  for (const rev of [0, 1, 29, 60, 61, 97, 145, 149]) {
    const day = new Date((START + rev * DAY) * 1000).toISOString().slice(0, 10);
    for (const page of ['shortlog', 'log/default', 'graph', 'shortlog/3?branch=default&'])
      t.equal(await first(`/${page}${page.endsWith('&') ? '' : '?'}date=${day}`), rev, `${page} ${day}`);
  }
  t.equal(await first('/log/tip/even?date=2020-01-30'), 28);
  t.equal(await first('/shortlog?date=2020-02'), 59);
  t.equal(await first('/shortlog?date=2099'), 149);
  t.equal(await first('/shortlog?date=1999&revcount=5'), 4, 'before the history, it is the last page');
  for (const page of ['/shortlog', '/log/tip/even']) {
    const { rows } = await pagesFrom(ask, `${page}?date=2020-01-29&revcount=10`);
    t.same([rows[0], rows.at(-1), new Set(rows).size], [nodes[28], nodes[0], rows.length]);
  }
  t.match(await ask('/shortlog?date=soon'), { status: 400, text: 'date must be like' });
  t.equal((await ask('/shortlog/default?from=nothing')).status, 404);
});

t.test('a changeset names the branches, bookmarks and first tag that contain it', async (t) => {
  const history = makeRepo(randomHistory(randomSource(7), 80));
  const ask = await application(history);
  const log = () => JSON.parse(hg(history, 'log', '-r', 'not secret()', '-Tjson'));
  const check = async () => {
    const all = log();
    const { branches } = (await ask('/json-branches')).json;
    const heads = JSON.parse(hg(history, 'log', '-r', 'not closed()', '-Tjson')).map(({ node }) => node);
    const behind = new Map();
    for (const { node, parents } of all)
      behind.set(node, new Set([node, ...parents.flatMap((parent) => [...(behind.get(parent) ?? [])])]));
    const isHead = (one) =>
      heads.includes(one.node) &&
      !all.some((other) => other !== one && other.branch === one.branch && behind.get(other.node).has(one.node));
    const wrong = [];
    for (const { node } of all) {
      const later = all.filter((other) => behind.get(other.node).has(node));
      const tagged = later.filter(({ tags }) => tags.some((tag) => tag !== 'tip'));
      const [first] = tagged
        .filter((one) => !tagged.some((other) => other !== one && behind.get(one.node).has(other.node)))
        .sort((a, b) => a.date[0] - b.date[0]);
      const open = new Set(later.filter(isHead).map(({ branch }) => branch));
      const wanted = [
        ...branches.flatMap(({ branch }) => (open.has(branch) ? branch : [])),
        ...later.flatMap(({ bookmarks }) => bookmarks),
        ...(first?.tags ?? []),
      ];
      const facts = /<dt>Contained in.*?(?=<dt>(Parent|Child)|<\/dl>)/s.exec((await ask(`/rev/${node}`)).text)[0];
      const got = Array.from(facts.matchAll(/<a class="badge \w+"[^>]*>([^<]*)/g), ([, name]) => name);
      if (`${got.sort()}` !== `${wanted.sort()}`) wrong.push({ node, got, wanted });
    }
    return wrong;
  };
  const shown = log().filter(({ obsolete }) => !obsolete);
  for (const i of [10, 35, 60]) hg(history, 'bookmark', '-i', '-r', shown[i].node, `mark${i}`);
  t.same(await check(), []);
  t.notMatch((await ask('/rev/0')).text, 'First tag');
  for (const places of [
    [50, 52, 30],
    [50, 52, 30, 12, 31, 62],
  ]) {
    const tags = places.map((i) => `${shown[i].node} v${i}\n`).join('');
    addHistory(history, [{ files: { '.hgtags': tags }, parents: [log().at(-1).rev] }]);
    t.same(await check(), [], 'after a push');
  }
  t.match((await ask(`/rev/${nodeOf(history, 'tip')}`)).text, /First tag<\/dt>\s*<dd[^>]*>None yet/);
});

t.test('the links of a branch lead to it, whatever else has its name', async (t) => {
  for (const branch of ['1.0', 'marked', '1', 'x:y']) {
    const shadowed = makeRepo([
      { files: { a: 'root' } },
      { files: { a: 'release' }, branch },
      { files: { a: 'trunk' }, parents: [0] },
      { files: { a: 'hotfix' }, parents: [1], branch },
    ]);
    hg(shadowed, 'tag', '--local', '-f', '-r', 'rev(1)', '1.0');
    hg(shadowed, 'bookmark', '-i', '-f', '-r', 'rev(1)', 'marked');
    const ask = await application({ repository: shadowed, config: ['web.allow-archive=zip'] });
    const page = async (path) => (await ask(path)).text;
    const [hotfix, release, root] = nodesOf(shadowed, 'rev(3) + rev(1) + rev(0)').map(short);
    const names = (await page('/branches')).split('<main')[1];
    t.same(rowsIn(await page(linkIn(names, 'log'))), [hotfix, release, root], branch);
    for (const label of ['files', 'zip', 'compare']) t.match(linkIn(names, label), hotfix, label);
    const changeset = await page('/rev/3');
    t.same(rowsIn(await page(linkIn(changeset.split('Contained in')[1], branch))), [hotfix, release, root]);
    const own = await page(linkIn(changeset, branch));
    t.same(rowsIn(own), [hotfix, release], 'its badge');
    t.same(rowsIn(await page(linkIn(own, 'Its history'))), [hotfix, release, root]);
  }
});

t.test('a first tag descends from no other that has the changeset, whatever their clocks said', async (t) => {
  const skewed = makeRepo([
    { files: { a: 'root' } },
    { files: { a: 'one' }, date: [START + 400 * DAY, 0] },
    { files: { b: 'side' }, parents: [0] },
    { files: { a: 'two' }, parents: [1, 2], date: [START, 0] },
  ]);
  addHistory(skewed, [{ files: { '.hgtags': `${nodeOf(skewed, 1)} v1\n${nodeOf(skewed, 3)} v2\n` }, parents: [3] }]);
  const ask = await application(skewed);
  const firstTag = async (rev) => /First tag.*?<a[^>]*>(\w+)/s.exec((await ask(`/rev/${rev}`)).text)[1];
  t.same(await Promise.all([0, 1, 2, 3].map(firstTag)), ['v1', 'v1', 'v2', 'v2']);
});

t.test('the names that contain a changeset are right when the tip is on an old, short branch', async (t) => {
  const line = Array.from({ length: 120 }, (_, i) => ({ files: { a: `${i}` } }));
  const sideways = makeRepo([
    ...line,
    ...line.slice(0, 60).map((commit, i) => ({ ...commit, branch: 'long', ...(i === 0 && { parents: [30] }) })),
    { files: { b: '' }, parents: [5], branch: 'short' },
  ]);
  const ask = await application(sideways);
  for (const rev of [0, 5, 6, 30, 31, 119, 120, 150, 179, 180]) {
    const facts = /Contained in.*?<\/dd>/s.exec((await ask(`/rev/${rev}`)).text)[0];
    t.same(
      Array.from(facts.matchAll(/>(\w+)<\/a>/g), ([, name]) => name).sort(),
      hg(sideways, 'log', '-r', `head() and ${rev}::`, '-T', '{branch} ').trim().split(' ').sort(),
      `${rev}`,
    );
  }
});
