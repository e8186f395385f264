import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import t from 'tap';
import { createApplication } from '../../dist/server/index.js';
import { addHistory, hg, hgBytes, makeRepo, commit, flags, run, tempFolder, writeFiles } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application, hgServe, serve } from '../support/servers.js';

const TYPES = { 'tar.gz': 'tgz', 'tar.bz2': 'tbz2', zip: 'zip' };
const OFFER = ['web.allow-archive=gz bz2 zip', 'web.name=r'];

async function sameAsMercurial(t, repository, revs, endings = Object.keys(TYPES)) {
  const get = await application({ repository, config: OFFER });
  for (const rev of revs) {
    for (const ending of endings) {
      const right = hgBytes(repository, 'archive', '-r', `${rev}`, '-t', TYPES[ending], '-p', `r-${rev}`, '-');
      t.ok((await get(`/archive/${rev}.${ending}`)).bytes.equals(right), `${rev}.${ending}`);
    }
  }
}

function oddTree(random, letters) {
  const word = (length) => Array.from({ length }, () => random.pick(letters)).join('');
  const files = Array.from({ length: 6 }, (_, i) => {
    // Around the lengths at which a name leaves tar's header, and a record's length gains a digit.
    const path = `${random.pick(['', 'd/', 'd.x/', `${word(60)}/`])}${i}${word(random.pick([1, 20, 34, 35, 36, 80]))}${'n'.repeat(random.below(16))}`;
    if (random.chance(0.25)) return [path, { data: word(random.pick([1, 99, 100, 101])), flags: 'l' }];
    const data = word(random.pick([0, 1, 511, 512, 513, 9000, 70_000]));
    return [path, { data, flags: random.pick(['', 'x']) }];
  });
  return {
    files: Object.fromEntries(files),
    date: [random.pick([0, 1, 315532799, 1600000001, 2 ** 31 - 1]), random.pick([0, -3600])],
  };
}

t.test('archives of odd trees have the bytes of hg archive', async (t) => {
  const random = randomSource(13);
  const trees = (letters) => makeRepo(Array.from({ length: 3 }, () => oddTree(random, letters)));
  await sameAsMercurial(t, trees(['a', 'b', ' b']), [2]);
  await sameAsMercurial(t, trees([...'aaaaaaaaab', 'é', '文', '😀']), [0, 1, 2]);
  // Mercurial cannot put a name that is not UTF-8 into a zip.
  await sameAsMercurial(t, trees([...'aaaab', '\udce9']), [2], ['tar.gz', 'tar.bz2']);
});

t.test('so have those that span bzip2 blocks, with long runs at the edges', async (t) => {
  const random = randomSource(14);
  const runs = Array.from({ length: 330_000 }, () =>
    Buffer.alloc(random.chance(0.01) ? 250 + random.below(300) : 1 + random.below(6), random.below(4)),
  );
  const repo = makeRepo();
  commit(repo, { runs: Buffer.concat(runs), noise: random.bytes(1_000_000), zeros: Buffer.alloc(30 << 20) });
  await sameAsMercurial(t, repo, [0]);
});

t.test(
  'an archive reads only the files that its neighbours did not have, or whose filelogs have changed',
  async (t) => {
    const texts = Object.fromEntries(Array.from({ length: 9 }, (_, i) => [`f${i}`, `${i}\n`.repeat(3000)]));
    const repository = makeRepo([
      { files: { ...texts, keys: 'PASSWORD' } },
      { files: { f1: 'new' } },
      { files: { keys: '' } },
    ]);
    const { openSync } = fs;
    let opened = [];
    fs.openSync = (path, ...rest) => (
      opened.push(...(/(?<=\/data\/)\w+(?=\.i$)/.exec(path) ?? [])),
      openSync(path, ...rest)
    );
    syncBuiltinESMExports();
    t.teardown(() => ((fs.openSync = openSync), syncBuiltinESMExports()));
    const ignoring = ['censor.policy=ignore'];
    const reading = async (get, rev) => {
      const read = [];
      for (const ending of ['zip', 'tar.gz']) {
        const args = ['archive', '-r', `${rev}`, '-t', TYPES[ending], '-p', `r-${rev}`, '-'];
        opened = [];
        t.ok((await get(`/archive/${rev}.${ending}`)).bytes.equals(hgBytes(repository, ...args, ...flags(ignoring))));
        read.push([...new Set(opened)].join());
      }
      return read;
    };
    const get = await application({ repository, config: [...OFFER, ...ignoring] });
    t.same(await reading(get, 0), Array(2).fill([...Object.keys(texts), 'keys'].join()));
    t.same([await reading(get, 1), await reading(get, 0)].flat(), ['f1', 'f1', '', '']);
    addHistory(repository, [{ files: { f2: 'pushed' } }]);
    t.same(await reading(get, 1), ['f2', 'f2']);
    hg(repository, ...flags(['extensions.censor=']), 'censor', '-r', '0', 'keys');
    t.same(await reading(get, 1), ['keys', 'keys']);

    const cramped = await application({ repository, config: [...OFFER, ...ignoring, 'web.cache-size=100k'] });
    await reading(cramped, 3);
    const [, again] = await reading(cramped, 3);
    t.match(again, /^f[3-8],.*f8$/, 'of a tree that does not fit, the first files are still shared');
  },
);

t.test('an archive that has not ended shares its files already', async (t) => {
  const random = randomSource(15);
  const repository = makeRepo();
  commit(repository, { a: random.bytes(400_000), b: random.bytes(400_000), c: random.bytes(400_000) });
  const call = await createApplication({ repository, config: OFFER });
  const request = { method: 'GET', origin: '', prefix: '', path: '/archive/0.zip', query: '', headers: {} };
  const paused = await call(request);
  fs.writeFileSync(`${repository}/.hg/store/data/a.d`, '');
  const second = await call(request);
  t.same([paused.status, second.status], [200, 200], 'the second did not read the file, which is now damaged');
});

t.test("with large files, archives are hgweb's, and a changeset names the real files", async (t) => {
  const settings = ['extensions.largefiles=', `largefiles.usercache=${tempFolder()}`];
  const repo = writeFiles(makeRepo(), { '+first': '1', middle: '2', zlarge: '3' });
  hg(repo, 'add', '--large', 'zlarge', ...flags(settings));
  commit(repo, {}, ...flags(settings), '-m', 'Large');
  const [ours, theirs] = [
    await serve(t, repo, [...OFFER, ...settings]),
    await hgServe(t, repo, [...OFFER, ...settings]),
  ];
  t.ok((await ours.get('/archive/0.tar.gz')).bytes.equals((await theirs.get('/archive/0.tar.gz')).bytes));
  t.same((await ours.get('/json-rev/0')).json.files[1], { file: 'zlarge', status: 'added', stored: '.hglf/zlarge' });
});

t.test('a long tar.bz2 keeps nothing of its input', async (t) => {
  const script = `
    import { randomBytes } from 'node:crypto';
    import { bzip2 } from '${new URL('../../dist/server/internals.js', import.meta.url)}';
    async function* input() {
      for (let i = 0; i < 24; i++) yield Buffer.from(randomBytes(450_000).toString('hex'));
    }
    const held = () => (gc(), gc(), process.memoryUsage().external / 2 ** 20);
    const before = held();
    for await (const piece of bzip2(input()));
    console.log(held() - before);`;
  const { stdout } = await run(process.execPath, ['--expose-gc', '--input-type=module', '-e', script]);
  t.ok(Number.parseFloat(stdout) < 36, `${stdout.trim()} MiB`);
});
