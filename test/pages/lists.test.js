import { join } from 'node:path';
import t from 'tap';
import { makeRepo, nodeOf, tempFolder, writeFiles } from '../support/hg.js';
import { application, configFile } from '../support/servers.js';
import { linkIn } from './links.js';

const namesIn = ({ text }) => Array.from(text.matchAll(/<a class="name"[^>]*>(.*?)</g), ([, name]) => name);

const BY_VERSION =
  'v10.0 2.10 2.9.1 2.9.post1 2.9 2.9.0rc10 2.9rc2 v2.9-beta.1 2.9a1 2.9.dev1 release-1_2 Alpha beta Gamma'.split(' ');
const repo = makeRepo([{ files: { Zebra: '', apple: '', 'Lib/a': '', 'doc/a': '' }, message: 'Ship it' }]);
writeFiles(repo, {
  '.hg/localtags': BY_VERSION.toSorted()
    .map((tag) => `${nodeOf(repo, 0)} ${tag}\n`)
    .join(''),
});
const get = await application(repo);

t.test('tags can be sorted by version or by name, and filtered', async (t) => {
  t.same(namesIn(await get('/tags?sort=version')), BY_VERSION);
  t.same(namesIn(await get('/tags?sort=name')).slice(-6), [
    'Alpha',
    'beta',
    'Gamma',
    'release-1_2',
    'v10.0',
    'v2.9-beta.1',
  ]);
  const { text } = await get('/tags?filter=BETA+ship');
  t.same(namesIn(await get(`/tags${linkIn(text, 'Version')}`)), ['v2.9-beta.1', 'beta']);
  t.same((await get('/json-tags?filter=beta&sort=name')).json, (await get('/json-tags')).json);
});

t.test('a folder is listed without regard to case, but not for scripts', async (t) => {
  for (const page of ['/file/tip', '/'])
    t.same((await get(page)).text.match(/(?<=href="\/file\/\w+\/)\w+/g), ['doc', 'Lib', 'apple', 'Zebra']);
  t.same(
    (await get('/json-file/tip')).json.files.map(({ basename }) => basename),
    ['Zebra', 'apple'],
  );
});

t.test("the index ignores case, and keeps an operator's own order", async (t) => {
  const all = tempFolder();
  for (const name of ['apple', 'Banana', 'cherry']) makeRepo([], { at: join(all, name) });
  const found = await application({ webConf: configFile(`[paths]\n/ = ${all}/*`) });
  for (const query of ['', '?sort=name']) t.same(namesIn(await found(`/${query}`)), ['apple', 'Banana', 'cherry']);
  t.same(namesIn(await found('/?sort=-name&filter=a')), ['Banana', 'apple']);
  t.same(
    (await found('/?sort=name&style=json')).json.entries.map(({ name }) => name),
    ['Banana', 'apple', 'cherry'],
  );
  const listed = ['cherry', 'Banana', 'apple'];
  const own = await application({
    webConf: configFile(`[paths]\n${listed.map((name) => `${name} = ${all}/${name}`).join('\n')}`),
  });
  t.same(namesIn(await own('/')), listed);
});
