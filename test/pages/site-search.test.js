import { join } from 'node:path';
import t from 'tap';
import { makeRepo, nodeOf, tempFolder } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';
import { linkIn, textIn } from './links.js';

const all = tempFolder();
const make = (name, web = '', more = []) =>
  makeRepo([{ files: { 'a.txt': `Needle <in> ${name}\n`, 'b.txt': 'needle\n' } }, ...more], {
    at: join(all, name),
    hgrc: `[web]\n${web}`,
  });
const repos = {
  first: make('first', 'description = Sewing needles', [
    { files: { side: 'needle on a branch\n' }, branch: 'side' },
    { files: { draft: 'one' } },
    { files: { draft: 'two' }, parents: [1], rewrites: 2, branch: 'side' },
    { files: { hush: 'needle in secret\n' }, parents: [0], secret: true },
  ]),
  'deep/second': make('deep/second'),
  members: make('members', 'allow_read = ann'),
  unlisted: make('unlisted', 'hidden = yes'),
  costly: make('costly', 'login-for-costly = yes'),
};
const siteWith = (...config) => application({ webConf: configFile(`[paths]\n/ = ${all}/*`), config });
const get = await siteWith();
const linesIn = ({ text }) => Array.from(text.matchAll(/href="([^"]*)#l\d+"/g), ([, href]) => href);
const filesOf = (...names) => names.flatMap((name) => ['a', 'b'].map((file) => `/${name}/file/default/${file}.txt`));

t.test('a hash finds its changeset in whichever repository the visitor may see', async (t) => {
  const found = async (hash, request) => (await get(`/?q=${hash}`, request)).text.match(/(?<=href=")[^"]*\/rev\/\w+/g);
  const node = nodeOf(repos['deep/second'], 0);
  for (const hash of [node, node.slice(0, 7), `+${node.slice(0, 12).toUpperCase()}`])
    t.same(await found(hash), [`/deep/second/rev/${node}`]);
  t.same(await found(nodeOf(repos.first, 2)), [`/first/rev/${nodeOf(repos.first, 3)}`], 'or its successor');
  for (const hash of [nodeOf(repos.members, 0), nodeOf(repos.unlisted, 0), nodeOf(repos.first, 4), '0'.repeat(12)])
    t.same(await found(hash), null);
  t.equal((await found(nodeOf(repos.members, 0), { user: 'ann' })).length, 1);
});

t.test('words find repositories, and lines in their default checkouts', async (t) => {
  const answer = await get('/?q=needle');
  t.same(linesIn(answer), filesOf('deep/second', 'first'));
  t.match(answer.text, /<h2[^>]*>Repositories.*Sewing needles.*<mark>Needle<\/mark> &lt;in&gt; first/s);
  t.match(textIn(answer.text), '1 of the repositories could not be searched');
  t.notMatch(answer.text, /members|unlisted/);
  t.same(linesIn(await get('/?q=needle', { user: 'ann' })), filesOf('costly', 'deep/second', 'first', 'members'));
  t.same(linesIn(await get('/?q=%22in%3E+first%22')), ['/first/file/default/a.txt'], 'a phrase');
  t.same(linesIn(await get('/deep/?q=needle')), filesOf('deep/second'), 'within a folder');
  t.same(linesIn(await (await siteWith('web.collapse=yes'))('/?q=needle')), linesIn(answer));
  t.same((await get('/?q=needle&style=json')).json, (await get('/?style=json')).json);
  t.match((await (await siteWith('extensions.grep=!'))('/?q=needle')).text, /Sewing needles(?!.*<mark>)/s);
  t.equal((await (await siteWith('web.login-for-costly=yes'))('/?q=needle')).status, 401);
});

t.test('what a wrapper takes out of the index, or a guard closes, is not searched', async (t) => {
  const wrapper = `r.wrapwebcommand('index', async (orig, web) => {
    const view = await orig(web);
    view.data.entries = view.data.entries.filter(({ name }) => name !== 'first');
    return view;
  });`;
  t.same(linesIn(await (await siteWith(setUpBy(wrapper)))('/?q=needle')), filesOf('deep/second'));
  const guard = `r.guard((web, { command }) => { if (command === 'grep' && web.name === 'first') throw web.error('forbidden', 'no'); });`;
  t.same(linesIn(await (await siteWith(setUpBy(guard)))('/?q=needle')), filesOf('deep/second'));
});

t.test('it stops in time, even within a repository, and goes on to find each line once', async (t) => {
  // Reading a file takes over half of web.deadline, by the clock that the search reads.
  const slow = `const now = performance.now.bind(performance);
    let late = 0;
    performance.now = () => now() + late;
    r.wrapfiles((tree) => ({ file: (path) => tree.file(path), list(folder) {
      const { files, folders } = tree.list(folder);
      return { folders, files: files.map((file) => ({ ...file, open: () => ((late += 11_000), file.open()) })) };
    } }));`;
  const ask = await siteWith(setUpBy(slow));
  const pages = [await ask('/?q=needle')];
  while (pages.at(-1).text.includes('Go on')) pages.push(await ask(`/${linkIn(pages.at(-1).text, 'Go on')}`));
  t.same(
    pages.map(linesIn),
    filesOf('deep/second', 'first').map((line) => [line]),
  );
  t.equal((await get('/?q=needle&from=/members/')).status, 404);
});
