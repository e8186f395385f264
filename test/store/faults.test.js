import { existsSync, readdirSync, readFileSync, renameSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { awkwardRepo } from '../support/fixtures.js';
import { addHistory, commit, flags, hg, makeRepo, nodeOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { application, configFile, until } from '../support/servers.js';

const STRIP = [...flags(['extensions.strip=']), 'strip', '--no-backup'];

t.test('a commit, a rollback and a strip each show on the next request', async (t) => {
  const repo = makeRepo();
  commit(repo, { a: 'one' });
  const get = await application(repo);
  const state = async () => [(await get('/json-rev/tip')).json.node, (await get('/raw-file/tip/a')).text];
  t.same(await state(), [nodeOf(repo, 0), 'one']);
  const second = commit(repo, { a: 'two' });
  t.same(await state(), [second, 'two']);
  hg(repo, 'rollback');
  const third = commit(repo, { a: 'TWO' });
  t.same(await state(), [third, 'TWO'], 'the same rev numbers now mean other things');
  hg(repo, ...STRIP, '1');
  t.same(await state(), [nodeOf(repo, 0), 'one']);
  hg(repo, 'phase', '--force', '--secret', '0');
  t.equal((await get('/rev/0')).status, 404);
});

t.test('a long index is extended by its tail, unless its history was replaced', async (t) => {
  const repo = makeRepo(Array.from({ length: 2500 }, (_, i) => ({ message: `${i} ${Math.sin(i)} ${Math.cos(i)}` })));
  t.ok(existsSync(join(repo, '.hg/store/00changelog.d')));
  const get = await application(repo);
  const tip = async () => (await get('/json-rev/tip')).json.desc;
  t.match(await tip(), /^2499/);
  addHistory(repo, [{ message: 'grown' }]);
  t.equal(await tip(), 'grown');
  hg(repo, ...STRIP, '2500');
  addHistory(repo, [{ message: 'other' }, { message: 'and more' }]);
  t.equal((await get('/json-rev/2500')).json.desc, 'other');
});

t.test('a transaction under way is not seen', async (t) => {
  const repo = makeRepo();
  commit(repo, { a: 'old' });
  hg(repo, 'bookmark', 'mark');
  const get = await application(repo);
  const state = async (ask) => [
    (await ask('/json-log')).text,
    (await ask('/json-bookmarks')).text,
    (await ask('/json-log/tip/a')).text,
  ];
  const before = await state(get);
  // It stops with the changelog and the bookmarks written, and the journal not yet removed.
  const signals = writeFiles(tempFolder(), {
    'pause.py': `import os, time
from mercurial import extensions, transaction
def generate(orig, self, *args, **kwargs):
    result = orig(self, *args, **kwargs)
    if kwargs.get('group') == transaction.GEN_GROUP_POST_FINALIZE:
        here = os.path.dirname(__file__)
        open(here + '/paused', 'w').close()
        for _ in range(3000):
            if os.path.exists(here + '/go'): break
            time.sleep(0.01)
    return result
def uisetup(ui):
    extensions.wrapfunction(transaction.transaction, '_generatefiles', generate)
`,
  });
  const running = tryHg(
    writeFiles(repo, { a: 'new' }),
    ...flags([`extensions.pause=${signals}/pause.py`]),
    'commit',
    '-m',
    'New',
  );
  await until(() => existsSync(join(signals, 'paused')));
  t.same(await state(get), before);
  t.same(await state(await application(repo)), before, 'nor by a server that starts meanwhile');
  writeFiles(signals, { go: '' });
  await running;
  t.has((await get('/json-rev/mark')).json, { desc: 'New' });
});

t.test('requests during commits and strips get a whole answer, old or new', async (t) => {
  const repo = makeRepo();
  commit(repo, { a: 'Change a' });
  const get = await application(repo);
  let busy = true;
  const writer = (async () => {
    for (let i = 0; i < 6; i++) {
      await tryHg(writeFiles(repo, { a: `text ${i}` }), 'commit', '-m', `text ${i}`);
      if (i % 2) await tryHg(repo, ...STRIP, 'tip');
    }
    busy = false;
  })();
  const seen = new Set();
  for (let asked = 0; busy && asked < 100_000; asked++) {
    const { status, json } = await get('/json-file/tip/a');
    seen.add(status !== 200 ? `${status} ${json.error}` : json.desc === json.lines[0].line ? json.desc : 'mixed');
    await new Promise(setImmediate);
  }
  await writer;
  t.same(
    [...seen].filter((answer) => !/^(text \d|Change a|503 .*)$/.test(answer)),
    [],
  );
  t.ok(seen.size > 3);
});

t.test('a damaged revlog fails only what touches it, and shows no path', async (t) => {
  const [repo, other] = [awkwardRepo(), makeRepo([{}])];
  truncateSync(join(repo, '.hg/store/data/noise.txt.d'), 1000);
  const twin = join(repo, '.hg/store/data/twin.i');
  writeFileSync(twin, readFileSync(twin, 'latin1').replace('twin', 'twit'), 'latin1');
  const get = await application({ webConf: configFile(`[paths]\nr = ${repo}\nother = ${other}`) });
  for (const [path, cause] of [
    ['noise.txt', /cut short/],
    ['twin', /does not match its hash/],
  ]) {
    const answer = await get(`/r/raw-file/tip/${path}`);
    t.match(answer, { status: 500, text: cause });
    t.notMatch(answer.text, repo);
  }
  t.match(get.logs.map(({ message }) => message).join(), 'noise.txt.i', 'the log names the file');
  for (const path of ['/r/raw-file/tip/run', '/r/log', '/other/log']) t.equal((await get(path)).status, 200);
  writeFileSync(join(repo, '.hg/store/phaseroots'), '2 damaged\n');
  t.match(await get('/r/log'), { status: 500, text: /phases/ }, 'rather than risk a secret');
});

t.test('a revision that decompresses beyond the limit is refused', async (t) => {
  for (const compression of ['zlib', 'zstd']) {
    const repository = makeRepo([{ files: { a: 'x'.repeat(3e6) } }], {
      settings: [`format.revlog-compression=${compression}`],
    });
    t.equal((await (await application(repository))('/raw-file/0/a')).bytes.length, 3e6);
    // An index that understates the size must not get past the limit either.
    const index = readFileSync(join(repository, '.hg/store/data/a.i'));
    index.writeUInt32BE(10, 12);
    writeFileSync(join(repository, '.hg/store/data/a.i'), index);
    t.match(await (await application({ repository, config: ['web.max-revision-size=1M'] }))('/raw-file/0/a'), {
      status: 422,
      text: /web.max-revision-size/,
    });
  }
});

t.test('repositories may appear and vanish, and reading writes nothing', async (t) => {
  const site = tempFolder();
  const get = await application({
    webConf: configFile(`[paths]\n/ = ${site}/*\n[web]\nrefreshinterval = 0\nmax-open-repositories = 1`),
  });
  t.equal((await get('/a/log')).status, 404);
  for (const name of ['a', 'b']) makeRepo([{ files: { name } }], { at: join(site, name) });
  const listing = () =>
    readdirSync(site, { recursive: true }).map((name) => [name, statSync(join(site, name)).mtimeMs]);
  const before = listing();
  for (const name of ['a', 'b', 'a'])
    t.same([(await get(`/${name}/raw-file/tip/name`)).text, (await get(`/${name}/`)).status], [name, 200]);
  t.same(listing(), before);
  renameSync(join(site, 'a'), join(tempFolder(), 'a'));
  t.equal((await get('/a/log')).status, 404);
});
