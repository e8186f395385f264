import t from 'tap';
import { hg, makeRepo, nodeOf } from '../support/hg.js';
import { editText, randomSource } from '../support/random.js';
import { application } from '../support/servers.js';
import { linkIn } from './links.js';

const numbered = (count, word = '') => Array.from({ length: count }, (_, i) => `${word}${i}\n`).join('');
const plain = (html) =>
  html
    .replace(/<[^>]*>/g, '')
    .replace('&minus;', '-')
    .replace(/\s+/g, ' ')
    .trim();
const totalsIn = (text) => plain(/<h2>([^\n]* changed.*?)<\/h2>/s.exec(text)[1]);
const shownIn = (text) => Array.from(text.matchAll(/class="code" data-path="([^"]*)"/g), ([, path]) => path);
const filesOf = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, i) => [`f${100 + i}`, make(i)]));

t.test("totals are Mercurial's however little fits, or say that they are partial", async (t) => {
  const random = randomSource(2);
  const before = filesOf(40, (i) => editText(random, numbered(i * 5)));
  const after = filesOf(50, (i) => (i % 7 ? editText(random, before[`f${100 + i}`] ?? numbered(300)) : undefined));
  for (const path of Object.keys(before)) after[path] ??= null;
  const repository = makeRepo([{ files: before }, { files: after }]);
  const kinds = new Set();
  for (const [query, ...flags] of [[''], ['?ignorews=1', '-w'], ['?ignoreblanklines=1&context=0', '-B', '-U0']]) {
    const stat = hg(repository, 'diff', '--stat', '-c', '1', ...flags);
    const [, added, removed] = /(\d+) insertions\S+ (\d+) deletions/.exec(stat);
    for (const room of ['2MB', '100KB', '40KB', '8KB']) {
      const get = await application({ repository, config: [`web.max-page-text=${room}`] });
      const { text } = await get(`/rev/1${query}`);
      const totals = totalsIn(text);
      const [, uncounted] = /(\d+) files? not counted/.exec(totals) ?? [];
      kinds.add(uncounted ? 'partial' : text.includes('not shown') ? 'counted' : 'whole');
      if (!uncounted) t.match(totals, new RegExp(`^\\d+ files changed \\+${added} -${removed}$`), room + query);
      else t.same([totals.includes('at least'), text.match(/>not counted</g).length >= uncounted], [true, true]);
    }
  }
  t.same([...kinds], ['whole', 'counted', 'partial']);
});

t.test('a file that is too large to read is named as not counted', async (t) => {
  const repository = makeRepo([{ files: { big: numbered(9000), small: 'one\n' } }]);
  const get = await application({ repository, config: ['web.max-file-size=10KB'] });
  t.equal(totalsIn((await get('/rev/0')).text), '2 files changed, at least +1 1 file not counted');
});

t.test('long files hide no short one, wherever they come', async (t) => {
  // Far over a page, just over it, just under it, and many that fill it together.
  for (const lengths of [[40_000], [1000], [960], [40_000, 40_000, 40_000], Array(30).fill(200)]) {
    const files = { a: 'first\n', ...filesOf(lengths.length, (i) => numbered(lengths[i])), z: 'last\n' };
    const repository = makeRepo([{ files: { other: '' } }, { files }]);
    const get = await application({ repository, config: ['web.max-page-text=100KB'] });
    for (const page of ['/rev/1', '/compare/0/1']) {
      const shown = shownIn((await get(page)).text);
      t.same([shown[0], shown.at(-1)], ['a', 'z'], `${lengths[0]} lines on ${page}`);
    }
  }
});

t.test('long files that fit together are all shown, and one that is left out is a step away', async (t) => {
  const repository = makeRepo([{ files: filesOf(3, () => numbered(350)) }]);
  t.same(shownIn((await (await application(repository))('/rev/0')).text), ['f100', 'f101', 'f102']);
  const get = await application({ repository, config: ['web.max-page-text=100KB'] });
  const { text } = await get('/rev/0?context=9');
  t.same(shownIn(text), ['f100', 'f102']);
  t.match(linkIn(text, 'f101'), /\?context=9$/);
  t.same(shownIn((await get(linkIn(text, 'f101'))).text), ['f101']);
});

const forked = makeRepo([
  { files: { shared: 'root\n' } },
  { files: { main: 'MAIN\n', shared: 'root\nMAIN\n' } },
  { files: { side: 'SIDE\n' }, parents: [0], branch: 'side' },
  { files: { main: 'MAIN\n', shared: 'root\nMAIN\n' }, parents: [2, 1], branch: 'merged' },
  { files: { other: 'OTHER\n' }, parents: [-1], branch: 'unrelated' },
]);
const get = await application(forked);

t.test('a comparison shows what the second did since they parted, and the whole difference in one step', async (t) => {
  const { text } = await get(linkIn(/>side<\/a>.*/s.exec((await get('/branches')).text)[0], 'compare'));
  t.same(shownIn(text), ['side']);
  t.match(text, `since the two parted, at <a class="hash" href="/rev/${nodeOf(forked, 0).slice(0, 12)}"`);
  const at = (label, page = text) => get(linkIn(page, label).replace(/^\?/, '/compare/default/side?'));
  t.same((await at('Raw diff')).text.match(/^\+\+\+ \S+/gm), ['+++ b/side']);
  const whole = (await at('Show the whole difference between them')).text;
  t.same(shownIn(whole), ['main', 'shared', 'side']);
  t.match((await at('Raw diff', whole)).text, '-MAIN');
  t.same(shownIn((await at('Show only what side did', whole)).text), ['side']);
  t.same(shownIn((await get(linkIn(text, '1 changeset'))).text), ['main', 'shared']);

  t.match((await get('/compare/merged/side')).text, 'All of side is in merged already.');
  t.match((await get('/compare/side/unrelated')).text, /no common ancestor.*OTHER/s);
  t.notMatch((await get('/compare/0/side')).text, 'class="notice');
  t.equal((await get('/compare/0/1?diff=other')).status, 400);
});

t.test('scripts get the whole difference, unless they ask', async (t) => {
  const filesAt = async (query) => (await get(`/json-compare/default/side${query}`)).json.files.map(({ file }) => file);
  t.same([await filesAt(''), await filesAt('?diff=fork')], [['main', 'shared', 'side'], ['side']]);
});

t.test('each link from a diff keeps its base', async (t) => {
  const permalinkIn = (text) =>
    /data-permalink="([^"]*)" data-query="([^"]*)"/.exec(text).slice(1).join('').replaceAll('&amp;', '&');
  const pages = {
    '/rev/1:merged': ['Patch'],
    '/?cmd=changeset&node=1:merged': ['Patch'],
    '/diff/default:merged/side': ['Raw', 'All files', 'Diff', 'Comparison'],
    '/compare?from=default&to=merged': [],
  };
  for (const [page, labels] of Object.entries(pages)) {
    const { text } = await get(page);
    t.match(permalinkIn(text), new RegExp(`^/\\w+/${nodeOf(forked, 1)}[:/]${nodeOf(forked, 3)}(/side)?$`));
    for (const link of [permalinkIn(text), ...labels.map((label) => linkIn(text, label))]) {
      const there = (await get(link)).text;
      t.same([there.includes('SIDE'), there.includes('MAIN')], [true, false], `${link} from ${page}`);
    }
  }
  const { text } = await get('/diff/default:merged/side');
  const names = (await get(linkIn(text, 'All branches'))).text;
  t.equal(linkIn(names, 'side'), `/diff/${nodeOf(forked, 1)}:side/side`);
  t.match(linkIn((await get('/rev/3?ignorews=1')).text, 'Diff against this parent'), /:\w+\?ignorews=1$/);
});

t.test('comparing other revisions keeps the options', async (t) => {
  const { text } = await get('/compare?from=0&to=side&diff=direct&ignorews=1&view=split&offset=1');
  const form = /<form class="inline-form" action="\/compare">.*?<\/form>/s.exec(text)[0];
  t.same(
    Array.from(form.matchAll(/type="hidden" name="(\w+)" value="(\w+)"/g), ([, name, value]) => `${name}=${value}`),
    ['diff=direct', 'ignorews=1', 'view=split'],
  );
});

t.test('a path that a revision lacks leads to the nearest folder there', async (t) => {
  const repo = makeRepo([{ files: { 'a/b/c': '' } }, { files: { 'a/x/y/z': '' } }]);
  const { status, text } = await (await application(repo))('/annotate/0/a/x/y/z');
  t.same([status, linkIn(text, 'Browse a there')], [404, `/file/${nodeOf(repo, 0).slice(0, 12)}/a`]);
});
