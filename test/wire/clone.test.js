import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { zstdClosing, zstdOpening, zstdSection, zstdStream } from '../../dist/server/internals.js';
import { awkwardRepo, cloneOf, FORMATS } from '../support/fixtures.js';
import {
  addHistory,
  configure,
  flags,
  hg,
  makeRepo,
  nodeOf,
  nodesOf,
  tempFolder,
  tryHg,
  withMercurial,
  writeFiles,
} from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { configFile, hgServe, serve } from '../support/servers.js';

const BUNDLE1 = flags(['devel.legacy.exchange=bundle1']);
/** No Mercurial is to be found by the server. */
const WITHOUT_HG = { env: { PATH: '/nonexistent' } };
const stateOf = (repo) => hg(repo, 'log', '--hidden', '-r', 'sort(all(), node)', '-T', '{node} {phase} {bookmarks}\n');

async function cloned(t, url, ...args) {
  const clone = join(tempFolder(), 'clone');
  const { code, output } = await tryHg('.', 'clone', '-U', ...args, url, clone);
  t.equal(code, 0, `clone ${args.join(' ')}${code ? output : ''}`);
  t.has(await tryHg(clone, 'verify', '-q'), { code: 0, output: '' });
  return { clone, output };
}

const source = awkwardRepo();
const SITE = Object.entries(FORMATS).map(([name, settings], i) => {
  const repo = name === 'tree manifests' ? awkwardRepo({ settings }) : cloneOf(source, settings, '-U', '--pull');
  if (name === 'tree manifests')
    hg(repo, ...flags(['extensions.strip=']), 'strip', '--hidden', '--no-backup', '17', '19');
  return { name, repo, path: `r${i}`, client: name === 'tree manifests' ? flags(settings) : [] };
});
const site = configFile(
  `[paths]\nawkward = ${source}\n${SITE.map(({ path, repo }) => `${path} = ${repo}`).join('\n')}\n[phases]\npublish = no`,
);
const ours = await serve(t, site, [], WITHOUT_HG);
const theirs = await hgServe(t, site);

for (const { name, repo, path, client } of SITE) {
  t.test(`a store with ${name} is cloned and pulled`, async (t) => {
    hg(repo, 'phase', '--force', '--draft', '-r', '6:');
    const url = ours.url + path;
    const expected = stateOf(repo);
    t.equal(stateOf((await cloned(t, url, ...client)).clone), expected);
    const streamed = await cloned(t, url, '--stream', ...client);
    t.match(streamed.output, 'streaming all changes');
    t.equal(stateOf(streamed.clone), expected);
    if (client.length === 0) t.equal(stateOf((await cloned(t, url, ...BUNDLE1)).clone), expected);

    // The file revision that 8 adds is linked to 7, which stays behind.
    const { clone } = await cloned(t, url, '-r', nodeOf(repo, 'desc("Twin on default")'), ...client);
    t.equal(nodesOf(clone, 'all()').length, 7);
    await tryHg(clone, 'pull', ...client);
    t.equal(stateOf(clone), expected);
    t.equal((await tryHg(clone, 'verify', '-q')).code, 0);
  });
}

t.test('nothing secret or hidden leaves, and the clone equals one from hg serve', async (t) => {
  const expected = stateOf((await cloned(t, `${theirs.url}awkward`)).clone);
  const showingAll = await serve(t, source, ['web.view=all', 'phases.publish=no']);
  for (const [url, ...args] of [
    [`${ours.url}awkward`],
    [`${ours.url}awkward`, '--stream'],
    [`${ours.url}awkward`, ...BUNDLE1],
    [showingAll.url, '--stream'],
  ]) {
    const { clone } = await cloned(
      t,
      url,
      ...args,
      ...flags(['storage.revlog.zlib.level=0', 'format.revlog-compression=zlib']),
    );
    t.equal(stateOf(clone), expected);
    const files = readdirSync(join(clone, '.hg'), { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    t.same(
      files.filter((entry) => readFileSync(join(entry.parentPath, entry.name)).includes('CONCEALED')),
      [],
    );
  }
  const secret = nodeOf(source, 19);
  t.equal((await ours.get(`/awkward?cmd=known&nodes=${secret}+${nodeOf(source, 18)}`)).text, '01');
  t.equal((await ours.get('/awkward?cmd=stream_out')).text, '1\n');
  t.match(
    (await ours.get('/awkward?cmd=getbundle&bundlecaps=HG20&stream=1', { headers: { 'x-hgproto-1': '0.2 comp=none' } }))
      .text,
    'ERROR:ABORT',
  );
  for (const call of [
    `getbundle&heads=${secret}`,
    `changegroupsubset&bases=${secret}&heads=${secret}`,
    `branches&nodes=${secret}`,
  ])
    t.match((await ours.get(`/awkward?cmd=${call}`)).text, 'revision not found');
  t.match((await tryHg('.', 'identify', '-r', secret, `${ours.url}awkward`)).output, 'unknown revision');
});

t.test('short answers equal those of hg serve', async (t) => {
  const [tip, merge, root] = [20, 10, 0].map((rev) => nodeOf(source, rev));
  const calls = [
    'heads',
    'branchmap',
    'listkeys&namespace=phases',
    'listkeys&namespace=bookmarks',
    'lookup&key=topic/one',
    `between&pairs=${tip}-${root}`,
    `branches&nodes=${tip}+${merge}`,
    `batch&cmds=heads+%3Bknown+nodes%3D${tip}%3Blookup+key%3Dv1`,
  ];
  const lines = ({ text }) => text.split('\n').sort();
  for (const call of calls)
    t.same(lines(await ours.get(`/awkward?cmd=${call}`)), lines(await theirs.get(`/awkward?cmd=${call}`)), call);
});

t.test('incoming, outgoing and identify work', async (t) => {
  const url = `${ours.url}awkward`;
  const { clone } = await cloned(t, url, '-r', '18');
  addHistory(clone, [{ message: 'Mine' }]);
  const listed = async (command) => (await tryHg(clone, command, '-q', '-T', '{desc}\n')).stdout;
  t.same([await listed('incoming'), await listed('outgoing')], ['Close\nA branch with markup\nLast\n', 'Mine\n']);
  t.equal((await tryHg('.', 'identify', '-i', url)).stdout.trim(), nodeOf(source, 20).slice(0, 12));
});

t.test('each compression, way of sending arguments and old protocol works', async (t) => {
  const repo = SITE[0].repo;
  const published = stateOf(repo).replaceAll('draft', 'public');
  for (const settings of [
    ['server.compressionengines=zlib'],
    ['server.compressionengines=none', 'experimental.httppostargs=yes'],
  ]) {
    t.equal(stateOf((await cloned(t, (await serve(t, repo, settings, WITHOUT_HG)).url)).clone), published);
  }
  const { url } = await serve(t, repo, [], WITHOUT_HG);
  t.match((await cloned(t, url, '--stream', ...BUNDLE1)).output, 'streaming all changes');
  const forgetful = (names) => {
    const source = `from mercurial import extensions, httppeer\ndef uisetup(ui):\n    extensions.wrapfunction(httppeer.httppeer, 'capabilities', lambda orig, self: {c for c in orig(self) if c.split(b'=')[0].decode() not in ${JSON.stringify(names)}})\n`;
    return flags([`extensions.old=${join(writeFiles(tempFolder(), { 'old.py': source }), 'old.py')}`]);
  };
  const old = forgetful(['getbundle', 'bundle2', 'httpheader', 'httpmediatype', 'known', 'batch']);
  const { clone } = await cloned(t, url, '-r', '9', ...old);
  await tryHg(clone, 'pull', ...old);
  t.equal(stateOf(clone), published);
});

t.test('a random history with a censored file arrives whole, in two pulls', async (t) => {
  const repo = makeRepo([
    ...randomHistory(randomSource(9), 150),
    ...['one\n', 'one\npassword\n', 'one\ntwo\n'].map((a, i) => ({ files: { a }, ...(i === 0 && { parents: [0] }) })),
  ]);
  const { url } = await serve(t, repo, [], WITHOUT_HG);
  const { clone } = await cloned(t, url, '-r', nodeOf(repo, 'last(:70 and not secret() and not hidden())'));
  hg(repo, ...flags(['extensions.censor=']), 'censor', '-r', '151', 'a');
  t.equal((await tryHg(clone, 'pull')).code, 0);
  t.same(nodesOf(clone, 'sort(all(), node)'), nodesOf(repo, 'sort(not secret() and not hidden(), node)'));
  t.has(await tryHg(clone, 'verify', '-q', ...flags(['censor.policy=ignore'])), { code: 0 });
});

t.test('a client that has the text from before a censor can pull what follows it', async (t) => {
  const lines = Array.from({ length: 500 }, (_, i) => `${i}\n`).join('');
  const edit = (line, more) => ({ files: { a: `${lines}${line}\n` }, ...more });
  for (const settings of [[], ['format.sparse-revlog=no'], FORMATS['no generaldelta']]) {
    const repo = makeRepo([edit('base'), edit('password')], { settings });
    const { url } = await serve(t, repo, [], WITHOUT_HG);
    const [early, late] = [cloneOf(repo, [], '--pull', '-U'), makeRepo()];
    // Some formats store the fix against the other branch, which is not pulled.
    addHistory(repo, [edit('other', { parents: [0], branch: 'other' }), edit('second password', { parents: [1] })]);
    addHistory(repo, [edit('more', { parents: [2], branch: 'other' }), edit('clean', { parents: [3] })]);
    const halfway = cloneOf(repo, [], '-U', '-r', '3');
    for (const rev of ['1', '3']) hg(repo, ...flags(['extensions.censor=']), 'censor', '-r', rev, 'a');
    for (const client of [early, halfway, late]) {
      t.has(await tryHg(client, 'pull', '-q', '-b', 'default', url), { code: 0, output: '' }, `${settings}`);
      t.equal(hg(client, 'cat', '-r', 'default', 'a'), `${lines}clean\n`);
      t.has(await tryHg(client, 'verify', '-q', ...flags(['censor.policy=ignore'])), { code: 0 });
    }
  }
});

t.test('clone bundles are offered when there is a manifest, and empty repositories clone', async (t) => {
  const repo = makeRepo([{ files: { a: 'a' } }]);
  const bundle = join(tempFolder(), 'all.hg');
  hg(repo, 'bundle', '--all', bundle);
  const { url } = await serve(t, writeFiles(repo, { '.hg/clonebundles.manifest': `file://${bundle}\n` }), [
    'extensions.clonebundles=',
  ]);
  t.match((await cloned(t, url)).output, 'applying clone bundle');
  await cloned(t, (await serve(t, makeRepo())).url);
  configure(repo, '[web]\nallow-pull = no');
  t.match((await tryHg('.', 'identify', url)).output, 'authorization failed');
});

t.test('segments and sections spliced into one zstd frame decompress to what went in', async (t) => {
  const random = randomSource(4);
  const piece = () =>
    random.pick([
      () => Buffer.alloc(20),
      () => random.bytes(random.below(300)),
      () => Buffer.from('abcdefgh'.slice(0, random.pick([1, 4, 8])).repeat(random.below(60))),
    ])();
  const cases = Array.from({ length: 60 }, (_, i) => Array.from({ length: i * 3 }, piece));
  const sizes = (i) => ({ shortest: 10, segment: 100, longest: i % 2 ? 300 : 1e6 });
  /** Each third is compressed alone, and knows nothing of what goes before it. */
  const inSections = ([first = Buffer.of(), ...rest], i) => {
    const last = rest.pop() ?? Buffer.of();
    const sections = [rest.splice(0, i), rest.splice(0, i), rest];
    const blocks = sections.flatMap((chunks) => [...zstdSection(chunks, 3, sizes(i))]);
    return [zstdOpening(first), ...blocks, zstdClosing(last)];
  };
  const frames = cases.flatMap((chunks, i) =>
    [[...zstdStream(chunks, 3, sizes(i))], inSections(chunks, i)].map((parts) => Buffer.concat(parts).toString('hex')),
  );
  const code =
    'from mercurial import zstd\nresult = [zstd.ZstdDecompressor().decompressobj().decompress(bytes.fromhex(frame)).hex() for frame in data]';
  t.same(
    withMercurial(code, frames),
    cases.flatMap((chunks) => Array(2).fill(Buffer.concat(chunks).toString('hex'))),
  );
});
