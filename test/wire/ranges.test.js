import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import {
  addHistory,
  AS_PUBLIC,
  flags,
  hg,
  makeRepo,
  nodeOf,
  nodesOf,
  tempFolder,
  tryHg,
  withMercurial,
} from '../support/hg.js';
import { fragileRepo } from '../support/fragile.js';
import { randomSource } from '../support/random.js';
import { serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

/** What `hg clone` asks for, with no compression. */
const CLONE = '/?cmd=getbundle&phases=1&bundlecaps=HG20,bundle2%3Dchangegroup%253D02';
const UNCOMPRESSED = { headers: { 'x-hgproto-1': '0.2 comp=none' } };
const EVOLUTION = ['experimental.evolution=all'];
const LINKREV_AT = 20;
const telling = setUpBy(`r.afterrequest(({ command, cached, log }) => log('warn', command + ' cached=' + cached));`);

const random = randomSource(8);
let count = 0;
const counting = (length) => Array.from({ length }, () => ({ files: { counter: `${count++}\n` } }));
/** With `zlib.level = 0` and no compression on the wire, texts can be seen in the store and in a bundle. */
const original = makeRepo(
  [{ files: { keys: 'PASSWORD\n', grows: 'small\n' } }, { files: { keys: 'gone\n' } }, ...counting(298)],
  {
    settings: ['format.revlog-compression=zlib'],
    hgrc: '[storage]\nrevlog.zlib.level = 0\n[phases]\nnew-commit = public',
  },
);

/** How many changesets each range of an uncompressed bundle has: a range's changesets have a chunk of the part to themselves. */
function sizesIn(bundle) {
  const headerAt = bundle.indexOf('HG20') + 8;
  const sizes = [];
  for (let at = headerAt + 4 + bundle.readUInt32BE(headerAt); ;) {
    const end = at + 4 + bundle.readUInt32BE(at);
    let size = 0;
    for (at += 4; at < end; at += bundle.readUInt32BE(at), size++) if (bundle.readUInt32BE(at) === 0) return sizes;
    sizes.push(size);
  }
}

function copy() {
  const repo = tempFolder();
  cpSync(original, repo, { recursive: true });
  return repo;
}

async function setUp(t, repo, folder = tempFolder(), settings = []) {
  const server = await serve(t, repo, [
    `web.disk-cache=${folder}`,
    'server.compressionengines=zstd,none',
    telling,
    ...settings,
  ]);
  const files = () => readdirSync(join(folder, 'downloads')).map((name) => join(folder, 'downloads', name));
  const told = () => server.stderr.match(/(?<=getbundle cached=)\w+/g) ?? [];
  /** Gives what some request gave, and whether all its ranges that are worth keeping were kept. */
  const noting = async (ask) => {
    const before = told().length;
    const result = await ask();
    await until(() => told().length > before);
    return { ...result, cached: told().at(-1) === 'true' };
  };
  const bundle = (path = CLONE) =>
    noting(async () => {
      const { bytes } = await server.get(path, UNCOMPRESSED);
      const text = bytes.toString('latin1');
      return { text, sizes: sizesIn(bytes) };
    });
  const run = (cwd, ...args) =>
    noting(async () => {
      const { code, output } = await tryHg(cwd, '--debug', ...args);
      if (code !== 0) throw new Error(output);
      const changegroups = output.split('adding changesets').length - 1;
      if (changegroups > 1) throw new Error(`the client got ${changegroups} changegroups`);
      // Each range has a group for the counter.
      return { output, ranges: output.split('adding counter revisions').length - 1 };
    });
  const clone = async (...args) => {
    const to = tempFolder();
    return { ...(await run(to, 'clone', '-U', ...args, server.url, '.')), to };
  };
  return { server, folder, files, bundle, run, clone };
}

t.test('a clone after a push, or after a restart, is what was kept and the rest', async (t) => {
  const repo = copy();
  const { server, folder, bundle, clone } = await setUp(t, repo);
  t.has(await clone(), { ranges: 2, cached: false });
  t.has(await bundle(), { sizes: [263, 37], cached: false }, 'each compression has its own');

  addHistory(repo, [{ files: { counter: 'next', keys: 'appended\n', grows: random.bytes(100_000).toString('hex') } }]);
  t.ok(existsSync(join(repo, '.hg/store/data/grows.d')), 'the push parted an inline filelog');
  hg(repo, 'bookmark', '-r', '5', 'today');
  const after = await clone();
  t.has(after, { ranges: 3, cached: true });
  t.same([nodesOf(after.to, 'all()'), nodeOf(after.to, 'today')], [nodesOf(repo, 'all()'), nodeOf(repo, 5)]);
  t.match(hg(after.to, 'verify'), 'checked 301 changesets');

  await server.stop('SIGTERM');
  addHistory(repo, counting(1));
  t.has(await (await setUp(t, repo, folder)).bundle(), { sizes: [263, 37, 2], cached: true });
});

t.test("with markers, a clone is the ranges and Mercurial's other parts, unless a hook must see it", async (t) => {
  const repo = copy();
  // So many markers take several chunks, and only Mercurial's compressor can make them small.
  withMercurial(
    `from mercurial import hg
ui.setconfig(b'experimental', b'evolution', b'all')
repo = hg.repository(ui, data.encode())
with repo.lock(), repo.transaction(b'markers') as tr:
    for i in range(5000):
        repo.obsstore.create(tr, b'%020d' % i, [repo[i % 300].node()], metadata={b'note': b'%d' % i ** 30})
result = None`,
    repo,
  );
  const markersOf = (folder) =>
    hg(folder, ...flags(EVOLUTION), 'debugobsolete')
      .split('\n')
      .sort();
  for (const [engines, ranges] of [
    ['zstd', 2],
    ['none', 2],
    ['zlib', 1],
  ]) {
    const { clone } = await setUp(t, repo, tempFolder(), [...EVOLUTION, `server.compressionengines=${engines}`]);
    await clone(...flags(EVOLUTION));
    const again = await clone(...flags(EVOLUTION));
    t.has(again, { ranges, cached: ranges > 1 }, engines);
    t.same(markersOf(again.to), markersOf(repo));
  }
  const log = join(tempFolder(), 'log');
  const { clone } = await setUp(t, repo, tempFolder(), [...EVOLUTION, `hooks.outgoing=echo $HG_SOURCE >> ${log}`]);
  t.same([(await clone()).ranges, (await clone()).ranges, readFileSync(log, 'utf8')], [1, 1, 'serve\nserve\n']);
  // At this level Mercurial's window is larger than that of our frame.
  t.has(await (await setUp(t, repo, tempFolder(), [...EVOLUTION, 'server.zstdlevel=20'])).clone(), { ranges: 1 });
});

t.test('a pull from far behind uses the ranges, but not one that it has much of', async (t) => {
  const repo = copy();
  const { clone, run } = await setUp(t, repo);
  await clone();
  for (const [rev, ranges, cached] of [
    [10, 2, true],
    [200, 2, false],
    [264, 1, true],
    [290, 1, false],
  ]) {
    const { to } = await clone('-r', `${rev}`);
    t.has(await run(to, 'pull'), { ranges, cached }, `from ${rev}`);
    t.match(hg(to, 'verify'), 'checked 300 changesets');
  }
});

t.test('clients that ask for no phases share the ranges, but for `hg incoming`', async (t) => {
  const repo = copy();
  const { server, clone, bundle } = await setUp(t, repo);
  await clone();
  t.has(await clone(...flags(['devel.legacy.exchange=phases'])), { ranges: 2, cached: true }, 'Mercurial before 4.4');
  await bundle();
  t.has(await bundle(CLONE.replace('&phases=1', '')), { sizes: [263, 37], cached: true }, 'git-cinnabar');

  // It opens the bundle as a repository, and would not find a file's earlier groups.
  const patches = ['--patch', '-T', '{node}\n'];
  const { stdout } = await tryHg(makeRepo(), 'incoming', '-q', ...patches, server.url);
  t.equal(stdout, hg(repo, 'log', '-r', 'all()', ...patches));
});

t.test('tree manifests are spliced too, and a client that validates accepts a file in several groups', async (t) => {
  const trees = ['experimental.treemanifest=yes'];
  const history = Array.from({ length: 300 }, (_, i) => ({ files: { counter: `${i}`, [`a/b${i % 3}/c`]: `${i}` } }));
  for (const [settings, client] of [
    [trees, trees],
    [[], ['server.validate=yes']],
    [[], ['server.validate=yes', 'experimental.changegroup3=yes']],
  ]) {
    const repo = makeRepo(history, { ...AS_PUBLIC, settings });
    const { to, ranges } = await (await setUp(t, repo)).clone(...flags(client));
    t.same([ranges, hg(to, 'verify', '-q'), hg(to, 'cat', '-r', 'tip', 'a/b2/c')], [2, '', '299'], `${client}`);
  }
});

t.test('a secret, a strip or a censor ends the ranges that it touches, and no others', async (t) => {
  const repo = copy();
  const { bundle, files } = await setUp(t, repo);
  await bundle();
  const largest = () => files().sort((a, b) => readFileSync(b).length - readFileSync(a).length)[0];
  const kept = await until(
    () => files().every((file) => !file.includes('-', file.length - 40)) && readFileSync(largest()),
  );

  hg(repo, 'phase', '--secret', '--force', '299');
  const concealed = await bundle();
  t.same([concealed.sizes, concealed.text.includes('Change 299')], [[263, 36], false]);
  hg(repo, 'debugstrip', '--no-backup', '298');
  addHistory(repo, [{ message: 'Another' }, { message: 'And another' }]);
  const { text, sizes } = await bundle();
  t.same([sizes, text.includes('Change 298'), text.includes('Another')], [[263, 37], false, true]);
  t.ok(text.includes('PASSWORD') && readFileSync(largest()).equals(kept));

  hg(repo, ...flags(['extensions.censor=']), 'censor', '-r', '0', 'keys');
  t.notOk((await bundle()).text.includes('PASSWORD'));
});

t.test('a range that was made from harmed or uncensored files is not used once they are replaced', async (t) => {
  const repo = fragileRepo();
  const { bundle } = await setUp(t, repo.root, undefined, ['web.refreshinterval=0']);
  for (const [name, right, wrong] of [
    ['00changelog.d', 'Findable', 'Findabla'],
    ['data/lines.i', 'x\ny', 'x\n}'],
  ]) {
    repo.flip(name, right);
    t.ok((await bundle()).text.includes(wrong));
    repo.mend();
    // The files now look as if they had only grown.
    addHistory(repo.root, [{ files: { lines: name } }]);
    t.notOk((await bundle()).text.includes(wrong), name);
  }
  t.same([(await bundle()).text.includes('PASSWORD'), (await bundle()).cached], [true, true]);
  repo.censor();
  t.notOk((await bundle()).text.includes('PASSWORD'));
});

t.test('a clone that begins after a strip does not share the fate of one from before it', async (t) => {
  const noise = () => [{ files: { [`noise${count++}`]: randomBytes(3 << 20).toString('hex') } }];
  const repo = addHistory(copy(), [...noise(), ...noise(), ...noise(), ...noise(), ...counting(300)]);
  const { server, bundle } = await setUp(t, repo);
  const stalled = await server.open(CLONE, UNCOMPRESSED);
  t.teardown(() => stalled.body.destroy());
  hg(repo, 'debugstrip', '--no-backup', 'tip');
  t.same((await bundle()).sizes, [529, 74]);
});

t.test('a file revision goes with the first range that needs it, even if it is linked to a later one', async (t) => {
  const repo = makeRepo([{}, { files: { x: 'one' } }, { files: { x: 'two' } }, ...counting(297)], AS_PUBLIC);
  addHistory(repo, [{ parents: [0], files: { x: 'one' } }]);
  const index = readFileSync(join(repo, '.hg/store/data/x.i'));
  index.writeUInt32BE(300, LINKREV_AT);
  writeFileSync(join(repo, '.hg/store/data/x.i'), index);
  t.equal(hg(repo, 'verify', '-q'), '');
  const { to, ranges } = await (await setUp(t, repo)).clone();
  t.same([ranges, hg(to, 'verify', '-q')], [2, '']);
});

t.test('ranges are joined while the server is idle, and those that they replace are removed', async (t) => {
  const repo = copy();
  const { bundle, files, clone } = await setUp(t, repo);
  await bundle();
  const sizes = [];
  // One changeset is a range of its own if it is large.
  for (const pushed of [
    counting(40),
    [{ files: { large: random.bytes(150_000).toString('hex') } }],
    counting(35),
    counting(33),
  ]) {
    addHistory(repo, pushed);
    sizes.push((await bundle()).sizes.slice(2));
  }
  t.same(sizes, [[40], [40, 1], [40, 1, 35], [40, 1, 35, 33]]);
  const before = files();
  await until(() => before.filter((file) => !existsSync(file) && !/\.[\w-]{36}$/.test(file)).length >= 2);
  t.has(await bundle(), { sizes: [263, 37, 40, 36, 33], cached: true });
  t.equal(files().length, 6, 'five ranges, and their cuts');
  t.match(hg((await clone()).to, 'verify'), 'checked 409 changesets');
});

t.test('damaged or missing files in the cache change no clone', async (t) => {
  const repo = copy();
  const { server, folder, bundle, files } = await setUp(t, repo);
  const { text } = await bundle();
  const damage = async (where) => {
    await until(() => files().length === 3 && files().every((file) => !/\.[\w-]{36}$/.test(file)));
    for (const file of files()) {
      const bytes = readFileSync(file);
      bytes[Math.floor(bytes.length * where)] ^= 1;
      writeFileSync(file, bytes);
    }
  };
  await damage(0.5);
  t.ok((await bundle()).text === text);
  await bundle();
  await damage(0.99);
  await server.stop();
  t.ok((await (await setUp(t, repo, folder)).bundle()).text === text);
});
