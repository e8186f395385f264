import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { hg, makeRepo, nodeOf, nodesOf, tempFolder } from '../support/hg.js';
import { editText, randomSource } from '../support/random.js';
import { application } from '../support/servers.js';
import { linkIn, textIn } from './links.js';

const PATHS = ['a', 'a/b', 'a/c/d', 'with space', 'dir/é.txt', 'dir/caf\udce9', 'dir', 'run.sh', 'z'];
/** Each of these would make hgweb's patch lose something. */
const LOSSY = ['ignorews=yes', 'ignoreblanklines=yes', 'nobinary=yes', 'noprefix=yes', 'unified=0'].map(
  (setting) => `diff.${setting}`,
);

function randomFile(random, old) {
  const text = old && old.flags !== 'l' && !old.data.includes('\0') ? old.data : '';
  return random.pick([
    () => ({ data: editText(random, text), flags: old?.flags === 'x' ? 'x' : '' }),
    () => ({ data: editText(random, text).replaceAll('\n', '\r\n') }),
    () => ({ data: `${text.replaceAll('\n', ' \n\n')}\udcff\n` }),
    () => ({ data: text, flags: old?.flags === 'x' ? '' : 'x' }),
    () => ({ data: `\0${random.below(1000)}\udcfe` }),
    () => ({ data: `target${random.below(9)}`, flags: 'l' }),
    () => ({ data: '' }),
  ])();
}

/** A history with branches, and with every kind of change that a plain diff cannot express. */
function awkwardHistory(random, length) {
  const trees = [];
  return Array.from({ length }, (_, rev) => {
    const parent = rev - 1 - random.below(Math.min(rev, 3));
    const before = trees[parent] ?? {};
    const [tree, files] = [(trees[rev] = { ...before }), {}];
    const remove = (path) => delete tree[path] && (path in before ? (files[path] = null) : delete files[path]);
    for (let edits = 0; edits < 4; edits++) {
      const [path, source] = [random.pick(PATHS), random.pick(PATHS)];
      const clashes = Object.keys(tree).filter((other) => other.startsWith(`${path}/`) || path.startsWith(`${other}/`));
      clashes.forEach(remove);
      if (path in tree && random.chance(0.2)) remove(path);
      else if (source in before && source !== path && random.chance(0.6)) {
        tree[path] = random.chance(0.5) ? before[source] : randomFile(random, before[source]);
        files[path] = { ...tree[path], copy: source };
        if (random.chance(0.6)) remove(source);
      } else files[path] = tree[path] = randomFile(random, tree[path]);
    }
    return { parents: [parent], files };
  });
}

/** Imports a patch onto a revision of a copy of a repository, and returns the result's node. */
function importer(repository) {
  const copy = join(tempFolder(), 'copy');
  hg(repository, 'clone', '--noupdate', '.', copy);
  const file = join(copy, '../patch');
  let imports = 0;
  const apply = (patch, onto) => {
    writeFileSync(file, patch);
    hg(copy, 'update', '--clean', `${onto}`);
    const args = ['import', '--message', `Import ${++imports}`, file];
    try {
      hg(copy, ...args);
    } catch (error) {
      // In a working copy, Mercurial cannot swap a folder and a file, even with a patch of its own.
      if (!/in dirstate|Is a directory|cannot create (a|dir):/.test(error.message)) throw error;
      rmSync(copy, { recursive: true });
      hg(repository, 'clone', '--updaterev', nodeOf(repository, onto), '.', copy);
      hg(copy, ...args, '--bypass');
    }
    return nodeOf(copy, 'tip');
  };
  return { apply, changesBetween: (a, b) => hg(copy, 'diff', '--git', '--from', `${a}`, '--to', `${b}`) };
}

for (const seed of [1, 6]) {
  t.test(`the patch that a page offers gives the tree that it shows (seed ${seed})`, async (t) => {
    const random = randomSource(seed);
    const repository = makeRepo(awkwardHistory(random, 14));
    const get = await application({ repository, config: seed % 2 ? LOSSY : [] });
    const { apply, changesBetween } = importer(repository);
    const count = nodesOf(repository, 'all()').length;
    const check = async (path, label, onto, target) => {
      if (changesBetween(onto, target) === '') return;
      const page = await get(`${path}${path.includes('?') ? '&' : '?'}ignorews=1&context=0&view=split`);
      const imported = apply((await get(linkIn(page.text, label))).bytes, onto);
      t.equal(changesBetween(imported, target), '', path);
    };
    for (let rev = 1; rev < count; rev++) await check(`/rev/${rev}`, 'Patch', `p1(${rev})`, rev);
    for (let round = 0; round < 3; round++) {
      const [from, to] = [random.below(count), random.below(count)];
      await check(`/rev/${from}:${to}`, 'Patch', from, to);
      await check(`/compare/${from}/${to}?diff=direct`, 'Raw diff', from, to);
      await check(`/compare/${from}/${to}`, 'Raw diff', `ancestor(${from}, ${to})`, to);
    }
  });
}

const numbered = Array.from({ length: 50 }, (_, i) => `line${i}\n`).join('');
const renamed = makeRepo([
  { files: { old: numbered, kept: numbered } },
  {
    files: { old: null, new: { data: `${numbered}more\n`, copy: 'old' }, twin: { data: numbered, copy: 'kept' } },
    branch: 'side',
    extra: { topic: 'work' },
  },
]);
const get = await application(renamed);

t.test('an exact import of the patch gives the same changeset', async (t) => {
  const copy = join(tempFolder(), 'copy');
  hg(renamed, 'clone', '--rev', '0', '.', copy);
  writeFileSync(join(copy, '../patch'), (await get(linkIn((await get('/rev/1')).text, 'Patch'))).bytes);
  hg(copy, '--config', 'extensions.topic=', 'import', '--exact', '../patch');
  t.equal(nodeOf(copy, 'tip'), nodeOf(renamed, 1));
});

t.test('a renamed file is a rename on every tab, by either name', async (t) => {
  const pages = ['diff', 'comparison'].flatMap((command) => [`/${command}/1/new`, `/${command}/1/old`]);
  for (const path of [...pages, '/diff/0:1/new?view=split', '/log/1/new?patch=1']) {
    const text = textIn((await get(path)).text);
    t.same([/renamed from old/.test(text), text.includes('more'), text.includes('line20')], [true, true, false], path);
  }
  for (const command of ['diff', 'comparison', 'log'])
    t.match(textIn((await get(`/${command}/1/twin`)).text), /copied from kept/i, command);
  t.equal(linkIn((await get('/log/1/new')).text, 'old'), `/log/${nodeOf(renamed, 0).slice(0, 12)}/old`);
  for (const name of ['old', 'new']) {
    const patch = await get(linkIn((await get(`/diff/1/${name}`)).text, 'Raw'));
    t.equal(patch.text.trim(), hg(renamed, 'diff', '--git', '--change', '1', 'old', 'new').trim());
  }
});

t.test("scripts still get hgweb's diff of a renamed file", async (t) => {
  t.equal((await get('/raw-diff/1/new')).text.trim(), hg(renamed, 'diff', '--change', '1', 'new').trim());
  const [{ lines }] = (await get('/json-comparison/1/new')).json.comparison;
  t.same([...new Set(lines.map((line) => line.t))], ['insert']);
});
