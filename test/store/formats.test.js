import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { encodeStoreName } from '../../dist/server/internals.js';
import { assertSameAnswers, encodePath } from '../support/compare.js';
import { awkwardRepo, FORMATS, LONG_PATH } from '../support/fixtures.js';
import {
  AS_PUBLIC,
  commit,
  configure,
  flags,
  hg,
  makeRepo,
  NO_REQUIREMENTS,
  nodesOf,
  tempFolder,
  tryHg,
  withMercurial,
} from '../support/hg.js';
import { OPEN } from '../support/mercurials.js';
import { randomHistory, randomSource } from '../support/random.js';
import { application, configFile, hgServe, serve } from '../support/servers.js';

const SETTINGS = ['web.allow-archive=gz', 'web.name=x', 'diff.git=1', 'extensions.share='];
const PATHS = [
  '/json-log?revcount=30',
  '/archive/tip.tar.gz',
  '/json-file/tip',
  '/json-file/12/dir',
  '/json-tags',
  '/json-bookmarks',
  '/raw-rev/1',
  '/raw-rev/11',
  '/raw-annotate/12/src/main.py',
  `/raw-file/12/${encodePath(LONG_PATH)}`,
];

async function compare(t, repository) {
  await assertSameAnswers(
    t,
    await application({ repository, config: SETTINGS }),
    (await hgServe(t, repository, SETTINGS)).get,
    PATHS,
  );
}

for (const [name, settings] of Object.entries(FORMATS))
  t.test(`a store with ${name} reads as in hgweb`, (t) => compare(t, awkwardRepo({ settings })));

t.test('a store of revlog version 0 reads as in hgweb, clones in each way, and takes pushes', async (t) => {
  const settings = [NO_REQUIREMENTS];
  const awkward = awkwardRepo({ settings });
  t.equal(readFileSync(join(awkward, '.hg/00changelog.i')).readUInt32BE(), 0);
  await compare(t, awkward);

  const history = randomHistory(randomSource(4), 300).map((commit) => ({ ...commit, secret: false, pruned: false }));
  const repo = makeRepo(history, { settings, ...AS_PUBLIC });
  const { url, get } = await serve(t, repo, [...OPEN, 'web.refreshinterval=0']);
  for (const way of [[], ['--stream'], flags(['devel.legacy.exchange=bundle1']), []]) {
    const clone = join(tempFolder(), 'clone');
    t.has(await tryHg('.', 'clone', '-q', ...way, url, clone), { code: 0 }, `clone ${way}`);
    t.same([hg(clone, 'verify', '-q'), nodesOf(clone, 'all()')], ['', nodesOf(repo, 'all()')]);
    const node = commit(clone, { pushed: clone });
    t.has(await tryHg(clone, 'push', '--force'), { code: 0 });
    t.equal((await get(`/raw-file/${node}/pushed`)).text, clone);
  }
});

t.test('an index whose start has been zeroed is damage, not version 0', async (t) => {
  for (const length of [4, 64, Infinity]) {
    const repo = makeRepo([{ files: { a: 'one' } }, { files: { a: 'two' } }]);
    const file = join(repo, '.hg/store/data/a.i');
    const bytes = readFileSync(file);
    writeFileSync(file, bytes.fill(0, 0, Math.min(length, bytes.length)));
    t.match(await (await application(repo))('/raw-file/0/a'), { status: 500, text: /revlog is damaged/ }, `${length}`);
  }
});

t.test('a share reads as in hgweb, and takes the access rules of a share-safe source', async (t) => {
  const source = awkwardRepo();
  for (const options of [[], ['--relative', '--bookmarks']]) {
    const share = join(tempFolder(), 'share');
    hg('.', ...flags(['extensions.share=']), 'share', '-U', ...options, source, share);
    await compare(t, share);
    if (options.length > 0)
      t.equal((await (await application((configure(source, '[web]\nallow_read = ann'), share)))('/')).status, 401);
  }
});

t.test('file names are encoded as Mercurial encodes them', async (t) => {
  const part = fc
    .array(fc.constantFrom(...'aZ_. ~:\xe9\x07', 'aux', 'com1', 'nul', '.i', '.hg', 'Longer-Name'), {
      minLength: 1,
      maxLength: 9,
    })
    .map((pieces) => pieces.join(''));
  const names = fc
    .sample(fc.array(part, { minLength: 1, maxLength: 12 }), { seed: 1, numRuns: 2000 })
    .map((parts) => `data/${parts.join('/')}.i`);
  const code = `from mercurial import store
ways = [store.encodedir, store.encodefilename, lambda name: store._hybridencode(name, False), store._pathencode]
result = [[way(name.encode('latin1')).decode('latin1') for way in ways] for name in data]`;
  t.strictSame(
    names.map((name) => ['plain', 'store', 'fncache', 'dotencode'].map((encoding) => encodeStoreName(name, encoding))),
    withMercurial(code, names),
  );
});

t.test('an unknown requirement refuses that repository alone, by name', async (t) => {
  const [good, bad] = [makeRepo([{}]), makeRepo([{}])];
  appendFileSync(join(good, '.hg/requires'), 'dirstate-v2\nexp-sparse\npersistent-nodemap\n');
  appendFileSync(join(bad, '.hg/requires'), 'from-the-future\n');
  const get = await application({ webConf: configFile(`[paths]\ngood = ${good}\nbad = ${bad}`) });
  t.equal((await get('/good/log')).status, 200);
  t.match(await get('/bad/log'), { status: 500, text: /from-the-future/ });
  t.equal((await get('/?style=raw')).text.trim(), '/good/');
});

t.test('a censored revision is withheld at once, and the others still read', async (t) => {
  const repo = makeRepo(['one\n', 'one\npassword\n', 'one\nthree\n'].map((a) => ({ files: { a } })));
  const get = await application(repo);
  t.match((await get('/raw-file/1/a')).text, 'password');
  hg(repo, ...flags(['extensions.censor=']), 'censor', '-r', '1', 'a');
  for (const path of ['/raw-file/1/a', '/raw-rev/1', '/json-file/1/a', '/annotate/1/a'])
    t.match(await get(path), { status: 403, text: /censored/ }, path);
  for (const path of ['/rev/1', '/rev/2', '/file/1/a', '/file/1', '/annotate/2/a', '/log/2/a'])
    t.match(await get(path), { status: 200, text: /^(?!.*password)/s }, path);
  t.equal((await get('/raw-file/2/a')).text, 'one\nthree\n');
  t.has(await (await application({ repository: repo, config: ['censor.policy=ignore'] }))('/raw-file/1/a'), {
    status: 200,
    text: '',
  });
});

t.test('a new file that starts with the marker of metadata has its true size and bytes', async (t) => {
  const content = '\x01\nnot metadata\n';
  const repository = makeRepo([{ files: { a: content } }]);
  const get = await application({ repository, config: SETTINGS });
  t.equal((await get('/json-file/0')).json.files[0].size, content.length);
  const paths = ['/raw-file/0/a', '/raw-rev/0', '/raw-annotate/0/a', '/archive/0.tar.gz'];
  await assertSameAnswers(t, get, (await hgServe(t, repository, SETTINGS)).get, paths);
});
