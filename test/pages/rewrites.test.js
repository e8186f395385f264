import t from 'tap';
import { commit, hg, makeRepo, nodeOf, nodesOf, writeFiles } from '../support/hg.js';
import { application } from '../support/servers.js';
import { linkIn, textIn } from './links.js';

const EVOLVE = '[extensions]\nevolve =\nrebase =\n[experimental]\nevolution = all';
const repo = makeRepo([{ files: { a: 'root\n' } }, { files: { b: 'other\n' } }]);
writeFiles(repo, { '.hg/hgrc': EVOLVE });
const short = (node) => node.slice(0, 12);
/** A draft on the root, with words that no page may show once it is hidden. */
const draft = (name, ...args) => (
  hg(repo, 'update', '0'),
  commit(repo, { [name]: 'HIDDEN\n' }, '-m', 'HIDDEN', ...args)
);
const amend = (name, text, ...args) => commit(repo, { [name]: `${text}\n` }, '--amend', '-m', text, ...args);

const amended = [draft('amended'), amend('amended', 'HIDDEN too'), amend('amended', 'third')];
hg(repo, 'rebase', '--rev', '.', '--dest', '1');
amended.push(nodeOf(repo, 'tip'));
const folded = [draft('f1'), commit(repo, { f2: 'two\n' })];
hg(repo, 'fold', '--exact', '--rev', folded.join('+'), '-m', 'Folded');
const fold = nodeOf(repo, 'tip');
const split = draft('split');
const halves = ['one', 'two'].map((half) => (hg(repo, 'update', '0'), commit(repo, { split: half }, '-m', half)));
hg(repo, 'prune', '--split', '--rev', split, ...halves.flatMap((half) => ['--successor', half]));
const pruned = [draft('pruned'), amend('pruned', 'HIDDEN too')];
hg(repo, 'prune', '.');
const turnedSecret = [draft('turned'), amend('turned', 'SECRET', '--secret')];
const prunedSecret = [draft('gone'), amend('gone', 'SECRET', '--secret')];
hg(repo, 'prune', '.');
const wasSecret = [draft('was', '--secret'), amend('was', 'Published')];
hg(repo, 'phase', '--draft', '.');
const mention =
  (hg(repo, 'update', '0'), commit(repo, { m: '' }, '-m', `After ${short(amended[0])}, ${short(wasSecret[0])}`));
hg(repo, 'update', 'null');
writeFiles(repo, { '.hg/hgrc': '[experimental]\nevolution = all' });

const get = await application(repo);
const newest = (node) => nodesOf(repo, `successors(${node}) - obsolete()`);

t.test("each page of a rewritten changeset leads to the same page of Mercurial's newest successor", async (t) => {
  for (const old of [...amended.slice(0, -1), ...folded]) {
    const [successor] = newest(old);
    const { status, headers } = await get(`/rev/${old}?view=split`);
    t.same([status, headers.location], [302, `/rev/${short(successor)}?view=split&was=${short(old)}`]);
  }
  const [old, now] = [short(amended[0]), short(amended.at(-1))];
  const paths = ['file', 'annotate', 'diff', 'comparison', 'log'].map((command) => `/${command}/${old}/amended`);
  paths.push(`/rev/0:${old}`, `/rev/${old}:1`, `/compare/0/${old}`, `/compare?from=0&to=${old}`, `/?cs=${old}`);
  paths.push(`/shortlog/${old}`, `/grep/${old}?q=third`, `/file/${old.toUpperCase()}`);
  for (const path of paths) {
    const { status, text } = await get((await get(path)).headers.location);
    t.same([status, text.includes('HIDDEN')], [200, false], path);
    t.match(textIn(text), new RegExp(`is to ${old} , which has since been rewritten as ${now}`, 'i'));
  }
  t.equal(linkIn((await get(`/rev/${mention}`)).text, old), `/rev/${old}`);
});

t.test('a split lists its parts, and a download is never swapped for another', async (t) => {
  const { status, text } = await get(`/file/${split}/split`);
  t.same([status, text.includes('HIDDEN')], [404, false]);
  t.equal(linkIn(text, `${short(halves[1])} two`), `/file/${halves[1]}/split?was=${short(split)}`);
  t.match(textIn(text), `${short(halves[0])} one`);
  const withZip = await application({ repository: repo, config: ['web.allow-archive=zip'] });
  const archive = await withZip(`/archive/${folded[0]}.zip`);
  t.match(linkIn(archive.text, `${short(fold)} Folded`), `/archive/${fold}.zip`);
  for (const path of ['/json-rev/#', '/raw-rev/#', '/raw-file/#/f1', '/rawfile/#/f1', '/atom-log/#'])
    t.equal((await get(path.replace('#', folded[0]))).status, 404, path);
});

t.test('a search finds the successors, and a pruned changeset says so', async (t) => {
  for (const old of [amended[0], split, folded[1]]) {
    const { text } = await get(`/log?rev=${short(old)}`);
    t.same(text.match(/(?<=class="hash">)\w+/g).sort(), newest(old).map(short).sort());
  }
  t.same((await get(`/json-log?rev=${folded[0]}`)).json.entries, []);
  for (const path of pruned.flatMap((node) => [`/rev/${node}`, `/file/${node}/pruned`, `/log?rev=${node}`])) {
    const { text } = await get(path);
    t.same([textIn(text).includes('has been pruned'), text.includes('HIDDEN')], [true, false], path);
  }
});

t.test('a short hash, and anything that is or was secret, is like a hash that never existed', async (t) => {
  const immutable = await application({ repository: repo, config: ['web.view=immutable'] });
  const cases = [amended[0].slice(0, 11), ...turnedSecret, ...prunedSecret, wasSecret[0]].map((hash) => [get, hash]);
  for (const [ask, hash] of [...cases, [immutable, amended[0]], [immutable, pruned[0]]]) {
    for (const page of ['/rev/#', '/file/#/a', '/log?rev=#', '/rev/0?was=#']) {
      const answerTo = async (asked) => (await ask(page.replace('#', asked))).text.replaceAll(asked, '#');
      if (hash.length > 11) t.equal(await answerTo(hash), await answerTo('e'.repeat(40)), page);
    }
    t.match(await ask(`/rev/${hash}`), { status: 404, text: `revision not found: ${hash}` });
    t.notMatch((await ask(`/log?rev=${hash}`)).text, /rewritten|pruned/);
  }
  t.notMatch((await get(`/rev/${mention}`)).text, `/rev/${short(wasSecret[0])}`);
});

t.test("a changeset's page says how often it has been rewritten", async (t) => {
  const times = async (node) => /Rewritten (\d+) time/.exec((await get(`/rev/${node}`)).text)?.[1];
  const nodes = [amended.at(-1), fold, halves[0], wasSecret[1], mention];
  t.same(await Promise.all(nodes.map(times)), ['3', '1', '1', undefined, undefined]);
});

t.test('a link works on a server that has the markers, but never had the old changeset', async (t) => {
  const copy = makeRepo([], { hgrc: '[experimental]\nevolution = all' });
  hg(copy, 'pull', repo);
  t.match((await (await application(copy))(`/rev/${amended[0]}`)).headers.location, short(amended.at(-1)));
});

t.test('a rewritten changeset that is still shown links to the same page of its successor', async (t) => {
  const stack = makeRepo([
    { files: { a: 'one' } },
    { files: { b: '' } },
    { files: { a: 'two' }, parents: [-1], rewrites: 0 },
  ]);
  const ask = await application(stack);
  const [old, now] = [0, 2].map((rev) => short(nodeOf(stack, rev)));
  t.equal(linkIn((await ask(`/annotate/${old}/a?ignorews=1`)).text, now), `/annotate/${now}/a?ignorews=1`);
  t.same((await ask(`/log?rev=${old}`)).text.match(/(?<=class="hash">)\w+/g), [now, old]);
  t.notMatch((await ask(`/file/${now}/a`)).text, 'is obsolete');
});
