import { cpSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { addHistory, configure, hg, makeRepo, tempFolder } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { application, configFile, serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const LENGTH = 200;
/** Tells whether the thread that runs it, which is a worker unless there are none, has the index of a changeset. */
const telling = setUpBy(
  `r.webcommand('indexed', (web) => ({ status: 200, headers: {}, body: web.changeset().manifest.index ? 'yes' : 'no' }));`,
);

function copyOf(source) {
  const repo = join(tempFolder(), 'repo');
  cpSync(source, repo, { recursive: true });
  return repo;
}

const [model, other] = [1, 2].map((seed) => makeRepo(randomHistory(randomSource(seed), LENGTH)));
const pagesOf = (length) =>
  Array.from({ length: length / 4 }, (_, i) => 4 * i + 3).flatMap((rev) => [`/json-rev/${rev}`, `/json-file/${rev}/`]);
const textsFrom = async (get, pages) => (await Promise.all(pages.map((page) => get(page)))).map(({ text }) => text);
const rowsIn = ({ text }) => text.match(/<main.*<\/main>/s)[0].replace(/<p><small>Request ID.*\n/, '');

async function setUp(t, repo, folder = tempFolder(), settings = []) {
  const server = await serve(t, repo, [`web.disk-cache=${folder}`, 'web.cache=no', telling, ...settings]);
  const place = join(folder, 'downloads');
  const files = () => {
    const names = statSync(place, { throwIfNoEntry: false }) ? readdirSync(place) : [];
    return names.filter((name) => name.endsWith('.index')).map((name) => join(place, name));
  };
  const isIndexed = async () => (await server.get('/indexed/tip')).text === 'yes';
  return { ...server, folder, files, isIndexed };
}

/** A stopped server's folder, with both indexes of a repository. */
async function builtFor(t, repo) {
  const { get, files, folder, stop } = await setUp(t, repo);
  await until(async () => (await get('/file/tip/')) && files().length === 2);
  await stop('SIGTERM');
  return { folder, files: files() };
}

/** Our answers, before and after the index has come, are those of an application that reads no cache. */
async function assertRight(t, repo, folder, what, length = LENGTH - 20) {
  const { get, isIndexed, stop } = await setUp(t, repo, folder, ['web.workers=0']);
  const [pages, fresh] = [pagesOf(length), await application(repo)];
  const wanted = await textsFrom(fresh, pages);
  t.same(await textsFrom(get, pages), wanted, what);
  await until(isIndexed);
  t.same(await textsFrom(get, pages), wanted, `${what}, with an index`);
  for (const rev of [50, 120, 'tip']) t.equal(rowsIn(await get(`/file/${rev}/`)), rowsIn(await fresh(`/file/${rev}/`)));
  await stop('SIGTERM');
}

const identitiesOf = (files) => files.map((file) => statSync(file).ino);

t.test('an index is kept on disk, and neither a worker nor a later server builds it again', async (t) => {
  const repo = copyOf(model);
  const { folder, files } = await builtFor(t, repo);
  const before = identitiesOf(files);
  for (const settings of [[], ['web.workers=0']]) {
    const { isIndexed, stop } = await setUp(t, repo, folder, settings);
    await until(isIndexed);
    await stop('SIGTERM');
  }
  await assertRight(t, repo, folder, 'after a restart');
  t.same(identitiesOf(files), before);
});

t.test('a worker takes the index that the main thread has built, though no disk keeps it', async (t) => {
  const [repo, share] = [copyOf(model), join(tempFolder(), 'share')];
  hg(repo, '--config', 'extensions.share=', 'share', '--noupdate', repo, share);
  // Only the share has the extension's command, which runs on a worker.
  configure(share, `[extensions]\n${telling.slice('extensions.'.length)}`);
  const { get } = await serve(t, configFile(`[paths]\nrepo = ${repo}\nshare = ${share}`), ['web.disk-cache-size=0']);
  for (let rev = 0; rev < 60; rev++) await get(`/repo/json-rev/${rev}`).then(() => sleep(10));
  // So few misses would not make the worker build it.
  const answers = [];
  while (answers.length < 5 && answers.at(-1) !== 'yes') {
    answers.push((await get(`/share/indexed/tip?${answers.length}`)).text);
    await sleep(1100);
  }
  t.same([answers[0], answers.at(-1)], ['no', 'yes']);
});

t.test('after a push it is extended, and written anew only once it has grown much', async (t) => {
  const repo = copyOf(model);
  const { folder, files } = await builtFor(t, repo);
  const before = identitiesOf(files);
  const pushed = (count, name) =>
    Array.from({ length: count }, (_, i) => ({ files: { [`${name}/${i % 7}`]: `${i}` } }));
  addHistory(repo, pushed(8, 'few'));
  await assertRight(t, repo, folder, 'a short push', LENGTH + 8);
  t.same(identitiesOf(files), before);
  addHistory(repo, pushed(140, 'many'));
  const size = () => files.reduce((sum, file) => sum + statSync(file).size, 0);
  const earlier = size();
  await assertRight(t, repo, folder, 'a long push', LENGTH + 148);
  t.ok(size() > earlier);
});

t.test('a damaged, stale or foreign index changes no answer', async (t) => {
  const random = randomSource(3);
  const foreign = await builtFor(t, copyOf(other));
  const rewrite = (change) => (_, files) =>
    files.forEach((file, i) => writeFileSync(file, change(readFileSync(file), i)));
  const HARMS = {
    'cut short': rewrite((bytes) => bytes.subarray(0, bytes.length >> 1)),
    emptied: rewrite(() => ''),
    'with changed bytes': rewrite((bytes) =>
      bytes.map((byte, at) => (at > 400 && random.below(50) === 0 ? byte ^ 1 : byte)),
    ),
    "of another repository's": rewrite((_, i) => readFileSync(foreign.files[i])),
    'of the other kind'(_, [first, second]) {
      renameSync(first, `${first}.aside`);
      renameSync(second, first);
      renameSync(`${first}.aside`, second);
    },
    'of a repository that was in its place'(repo) {
      rmSync(repo, { recursive: true });
      cpSync(other, repo, { recursive: true });
    },
    'from before a strip'(repo) {
      hg(repo, '--hidden', '--config', 'extensions.strip=', 'strip', '--no-backup', '-r', '150:');
      addHistory(
        repo,
        Array.from({ length: 70 }, (_, i) => ({ files: { [`later/${i}`]: '3' } })),
      );
    },
  };
  for (const [name, harm] of Object.entries(HARMS)) {
    const repo = copyOf(model);
    const { folder, files } = await builtFor(t, repo);
    harm(repo, files);
    await assertRight(t, repo, folder, name);
  }
});

t.test('an index that was made from a damaged store does not outlive its repair', async (t) => {
  const repo = copyOf(model);
  addHistory(repo, [{ files: { 'named-rightly': '1' } }]);
  const file = ['d', 'i']
    .map((kind) => join(repo, `.hg/store/00manifest.${kind}`))
    .find((path) => statSync(path, { throwIfNoEntry: false }));
  const whole = readFileSync(file);
  const damaged = Buffer.from(whole);
  damaged.write('named-wrongly', whole.lastIndexOf('named-rightly'));
  writeFileSync(file, damaged);
  const { folder } = await builtFor(t, repo);

  const running = await setUp(t, repo, folder, ['web.workers=0']);
  await until(running.isIndexed);
  t.match((await running.get('/json-file/tip/')).text, 'named-wrongly');
  writeFileSync(file, whole);
  await until(async () => (await running.get('/json-file/tip/')).text.includes('named-rightly'));
  await running.stop();

  const later = await setUp(t, repo, folder, ['web.workers=0']);
  await until(later.isIndexed);
  t.match((await later.get('/json-file/tip/')).text, 'named-rightly');
});
