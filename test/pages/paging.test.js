import t from 'tap';
import { addHistory, hg, makeRepo, nodesOf } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { application } from '../support/servers.js';

const ORIGIN = 'http://hg.test';
const nextOf = ({ headers }) => /^<([^>]+)>; rel="next"$/.exec(headers.link ?? '')?.[1].replace(ORIGIN, '');
const nodesIn = ({ json }) => (json.changesets ?? json.entries).map(({ node }) => node.slice(0, 12));
const rowsIn = ({ text }) => Array.from(text.matchAll(/<span class="hash">(\w{12})<\/span>/g), ([, node]) => node);

/** One client that reads a list page by page, by the `Link` header or by the page's "Older" link. */
class Reader {
  seen = [];

  constructor(get, url) {
    Object.assign(this, { get, url, isJson: url.includes('json') });
  }

  async step() {
    if (!this.url) return;
    const page = await this.get(this.url);
    if (page.status !== 200) throw new Error(`${this.url}: ${page.status} ${page.text.slice(0, 200)}`);
    this.seen.push(...(this.isJson ? nodesIn(page) : rowsIn(page)));
    const older = /href="([^"]*)">(?:Older|Next)</.exec(page.text)?.[1].replaceAll('&amp;', '&');
    this.url = this.isJson ? nextOf(page) : older && new URL(older, ORIGIN + this.url).href.replace(ORIGIN, '');
  }

  async finish() {
    while (this.url) await this.step();
    return this.seen;
  }
}

const edits = (count, from = 0) =>
  Array.from({ length: count }, (_, i) => ({
    files: { a: `first ${from + i}\n`, 'd/b': `${from + i}` },
    message: `edit ${from + i}`,
    date: [1e9 + (((from + i) * 7) % 11), 0],
  }));
const revset = (text) => `search?rev=${encodeURIComponent(text)}`;
const withCount = (list, count) => `/${list}${list.includes('?') ? '&' : '?'}revcount=${count}`;

t.test('every list gives what it had at its first page, whatever is committed between pages', async (t) => {
  const repo = makeRepo([...edits(8), { parents: [2], branch: 'side', files: { side: '' } }]);
  addHistory(repo, [{ ...edits(1, 8)[0], parents: [7] }, ...edits(8, 9)]);
  hg(repo, 'bookmark', '-i', '-r', 'tip', 'mark');
  const get = await application(repo);
  const lists = [
    ...['log', 'shortlog/15', 'changelog?branch=default', 'graph', 'log/default?ancestors=1', 'graph/tip?ancestors=1'],
    ...['log?rev=edit', 'search?rev=edit&forcekw', 'compare/2/tip', 'compare?from=-12&to=default'],
    ...['all()', 'reverse(all())', 'sort(all(), date)', 'last(all(), 10)', 'tip~9::tip', '::default'].map(revset),
    ...[
      'log/tip/a',
      'filelog/default/a?follow',
      'log/tip/d',
      'log/tip/a?linerange=1:1',
      'log/1/a?linerange=1:1&descend',
    ],
    revset('::mark and not 8'),
  ];
  const whole = [];
  for (const list of lists) whole.push(nodesIn(await get(withCount(`json-${list}`, 99))));
  t.same(
    whole[0],
    nodesOf(repo, 'reverse(all())').map((node) => node.slice(0, 12)),
  );
  const readers = lists.map((list) => [`json-${list}`, list].map((form) => new Reader(get, withCount(form, 3))));
  const changes = [
    edits(1, 30),
    [{ parents: [18, 8], files: { side: '' }, message: 'edit: merge an older branch' }],
    [{ files: { a: null, 'd/b': null }, message: 'edit: remove' }],
    [{ parents: [0], branch: 'new', message: 'edit: another tip' }],
  ];
  for (const commits of changes) {
    for (const reader of readers.flat()) await reader.step();
    addHistory(repo, commits);
    hg(repo, 'bookmark', '-i', '-f', '-r', 'default', 'mark');
  }
  for (const [i, list] of lists.entries()) {
    t.ok(whole[i].length > 9, list);
    // Only the page keeps a revset's own order.
    const onPage = /sort|reverse/.test(list) ? whole[i].toReversed() : whole[i];
    for (const reader of readers[i])
      t.same(await reader.finish(), reader.isJson ? whole[i] : onPage, `${list}, ${reader.isJson ? 'JSON' : 'HTML'}`);
  }
});

t.test('on random histories, pages of any size join up to the whole list', async (t) => {
  for (const seed of [1, 2]) {
    const random = randomSource(seed);
    const get = await application(makeRepo(randomHistory(random, 60)));
    const { files } = (await get('/json-files')).json;
    const paths = files.slice(0, 6).map((path) => `log/tip/${encodeURI(path)}`);
    const lists = ['log', 'log/default?ancestors=1', 'compare/0/tip', revset('sort(all(), -user)')];
    for (const list of [...lists, ...paths, ...paths.map((path) => `${path}?follow`)]) {
      const whole = nodesIn(await get(withCount(`json-${list}`, 999)));
      t.same(await new Reader(get, withCount(`json-${list}`, random.pick([1, 2, 7]))).finish(), whole, list);
    }
  }
});

t.test('a list goes on when the changeset at its cursor is rewritten, and gives nothing hidden', async (t) => {
  const repo = makeRepo(edits(12));
  const get = await application(repo);
  const lists = ['log', 'graph', 'log/default?ancestors=1', 'log?rev=edit', 'log/tip/a', 'compare/null/tip'];
  const readers = lists.map((list) => new Reader(get, withCount(`json-${list}`, 3)));
  const rising = new Reader(get, withCount(`json-${revset('reverse(all())')}`, 8));
  const unordered = new Reader(get, withCount(`json-${revset('sort(all(), -date)')}`, 1));
  for (const reader of [...readers, rising, unordered]) await reader.step();
  while (!unordered.url.includes('cursor=8-')) await unordered.step();
  const nodes = nodesOf(repo, 'all()').map((node) => node.slice(0, 12));
  addHistory(
    repo,
    [8, 9, 10, 11].map((rev, i) => ({ ...edits(1, 40 + i)[0], parents: [i ? 11 + i : 7], rewrites: rev })),
  );
  for (const [i, reader] of readers.entries()) t.same(await reader.finish(), nodes.toSpliced(8, 1).reverse(), lists[i]);
  t.same(await rising.finish(), nodes.slice(0, 8));
  await t.rejects(unordered.finish(), /404 .*start again/, 'in another order, the place is lost');
});

t.test('names keep their meaning when the tip is amended, and when a push adds or moves one', async (t) => {
  const onStable = (more) => ({ branch: 'stable', files: { a: `stable ${more.message}\n` }, ...more });
  const repo = makeRepo([...edits(2), ...['s2', 's3', 's4'].map((message) => onStable({ message }))]);
  addHistory(repo, [{ ...edits(1, 5)[0], parents: [1] }, ...edits(3, 6), onStable({ message: 's9', parents: [4] })]);
  addHistory(repo, [{ ...edits(1, 10)[0], parents: [8] }]);
  hg(repo, 'bookmark', '-i', '-r', 'tip', 'mark');
  const get = await application(repo);
  const lists = ['log/tip/a', 'log/tip/a?linerange=1:1', 'graph?ancestors=1', 'compare/1/tip', 'log?rev=edit'];
  lists.push(...['::tip', '-6:', 'ancestors(bookmark(mark))', 'ancestors(present(mark))', '::default'].map(revset));
  const whole = await Promise.all(lists.map(async (list) => nodesIn(await get(withCount(`json-${list}`, 99)))));
  const readers = lists.map((list) => new Reader(get, withCount(`json-${list}`, 2)));
  for (const reader of readers) await reader.step();
  addHistory(repo, [{ ...edits(1, 11)[0], parents: [8], rewrites: 10 }, onStable({ message: 's12', parents: [9] })]);
  hg(repo, 'bookmark', '-i', '-f', '-r', '11', 'mark');
  hg(repo, 'bookmark', '-i', '-r', '0', 'edit');
  for (const [i, reader] of readers.entries()) t.same(await reader.finish(), whole[i], lists[i]);
});

t.test('a cursor says nothing of where a secret changeset is', async (t) => {
  const get = await application(
    makeRepo([...edits(2), { parents: [0] }, { parents: [1], secret: true }, { parents: [2] }]),
  );
  const { changesets } = (await get('/json-log/tip?ancestors=1&cursor=3-3')).json;
  t.same(
    changesets.map(({ rev }) => rev),
    [2, 0],
  );
});

t.test('the link keeps the prefix, the style and the parameters, and older parameters still work', async (t) => {
  const get = await application(makeRepo(edits(6)));
  const linkOf = async (url) => (await get(url, { prefix: '/hg' })).headers.link?.replace(/^<(.*)>; rel="next"$/, '$1');
  for (const [url, next] of Object.entries({
    '/json-log?revcount=2&own=%3E': '/json-log/tip?revcount=2&own=%3E&cursor=3',
    '/?cmd=shortlog;style=raw;revcount=2;from=4': '/shortlog/tip?style=raw&revcount=2&cursor=2',
    '/atom-log/3?revcount=2': '/atom-log/tip?revcount=2&cursor=1',
    '/json-log/tip/a?revcount=2&offset=1': '/json-log/tip/a?revcount=2&cursor=2-5',
  }))
    t.equal(await linkOf(url), `${ORIGIN}/hg${next}`);
  for (const url of ['/json-log', '/json-log?revcount=6', '/log?revcount=2'])
    t.equal(await linkOf(url), undefined, url);
  t.match((await get('/json-log/tip?cursor=3')).json, { node: (await get('/json-rev/3')).json.node });
  for (const list of ['log', 'log/tip/a', 'grep'])
    t.match(await get(`/json-${list}?cursor=x`), { status: 400, text: 'cursor must' }, list);
  const { headers } = await get('/json-log?revcount=2');
  t.notMatch(headers.etag, '+', 'its 304 needs no work');
});

t.test('a search in files goes on from each of its limits, in the revision where it began', async (t) => {
  const repo = makeRepo([{ files: { a: 'x\nx\n-\nx\n', 'b:\udce9': 'x\nx\n', c: '-', 'd/e': 'x' } }]);
  const places = ({ json }) => json.matches.map(({ path, line }) => `${path} ${line}`);
  for (const limit of ['grep.max-matches=2', 'grep.max-total-size=1']) {
    const get = await application({ repository: repo, config: [limit] });
    const whole = places(await (await application(repo))('/json-grep/tip?q=x'));
    const seen = [];
    for (let url = '/json-grep/tip?q=x', pages = 0; url; pages++) {
      const page = await get(url);
      seen.push(...places(page));
      url = nextOf(page);
      if (pages === 0) addHistory(repo, [{ files: { 'd/e': `-\n${'x\n'.repeat(limit.length)}` } }]);
    }
    t.same(seen, whole, limit);
    t.match((await get('/grep/tip?q=x')).text, /href="\/grep\/\w{40}\?q=x&amp;cursor=[^"]*">search on/);
  }
});
