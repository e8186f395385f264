import { randomBytes } from 'node:crypto';
import fs, { cpSync, renameSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { MovableClock } from '../support/clock.js';
import { fragileRepo, wide } from '../support/fragile.js';
import { addHistory, commit, hg, makeRepo, tempFolder, tryHg } from '../support/hg.js';
import { application, configFile, embedded, serve, until } from '../support/servers.js';

/** What the manual promises for a page. */
const PROMISED_MS = 2000;
const REFRESH_INTERVAL_MS = 20_000;
const SETTINGS = ['web.allow-archive=zip', 'web.baseurl=http://hg.test', 'server.compressionengines=none'];
const answerOf = (get, path, options) => get(path, options).catch(() => ({ status: 'cut', headers: {} }));
const isSame = (a, b) => a.status === b.status && (a.status === 'cut' || a.bytes.equals(b.bytes));

/** Within an index entry of 64 bytes, the lowest byte of this field. */
const FIRST_PARENT = 27.5;

/** [what is harmed, how, a page that is then wrong] */
const HARMS = [
  ['a name in a manifest', (repo) => repo.flip('00manifest.d', 'f0050'), `/raw-file/tip/${wide(50)}`],
  ['a folder', (repo) => repo.flip('00manifest.d', 'f0050'), '/json-files/tip'],
  ['a description', (repo) => repo.flip('00changelog.d', 'Findable'), '/json-log?rev=findable'],
  ['a branch', (repo) => repo.flip('00changelog.d', 'branch:stable'), '/?cmd=branchmap'],
  ['an index', (repo) => repo.flip('00changelog.i', (6 + FIRST_PARENT / 64) / 134), '/?cmd=heads'],
  ['the tags', (repo) => repo.flip('00manifest.d', '.hgtags'), '/json-tags'],
  ["a copy's source", (repo) => repo.flip('data/moved.i', 'copy: small'), '/json-log/tip/moved?follow=1'],
  ['an earlier revision', (repo) => repo.flip('data/lines.i', 'x\ny'), '/json-annotate/tip/lines'],
  ['a filelog that is missing', (repo) => repo.remove('data/gone.i'), '/json-log?rev=filelog(gone)'],
  ['a censored copy source', (repo) => repo.censor(), '/json-annotate/tip/moved', (repo) => repo.censor(false)],
];

t.test('a page that was made from harmed files is right soon after they are repaired', async (t) => {
  const site = tempFolder();
  const cases = HARMS.flatMap((harm, i) =>
    // A push after the repair makes the files look as if they had only grown.
    (i % 4 === 0 ? [false, true] : [false]).map((pushed) => {
      const name = `r${i}${pushed ? 'p' : ''}`;
      const repo = fragileRepo(join(site, name));
      fs.rmSync(join(repo.root, '.hg/cache'), { recursive: true });
      return { harm, pushed, repo, path: `/${name}${harm[2]}` };
    }),
  );
  const webConf = configFile(`[paths]\n/ = ${site}/*`);
  for (const { harm, repo } of cases) harm[1](repo);
  const servers = [await serve(t, webConf, SETTINGS), { get: await application({ webConf, config: SETTINGS }) }];
  const wrong = new Map();
  for (const { path } of cases)
    for (let i = 0; i < 8; i++) for (const { get } of servers) wrong.set(path, await get(path));

  for (const { harm, repo, pushed } of cases) {
    (harm[3] ?? (() => repo.mend()))(repo);
    if (pushed) addHistory(repo.root, [{ files: { large: 'pushed' } }]);
  }
  await sleep(PROMISED_MS);
  const fresh = await application({ webConf, config: SETTINGS });
  for (const { harm, path, pushed } of cases) {
    const right = await fresh(path);
    const held = { headers: { 'if-none-match': wrong.get(path).headers.etag ?? '""' } };
    const answers = await Promise.all(servers.flatMap(({ get }) => [get(path), get(path, held)]));
    t.same(
      [right.status, isSame(wrong.get(path), right), ...answers.map((answer) => isSame(answer, right))],
      [200, false, true, true, true, true],
      harm[0] + (pushed ? ', and a push' : ''),
    );
  }
});

const DOWNLOADS = ['/?cmd=getbundle', '/?cmd=stream_out', '/archive/0.zip'];
const UNCOMPRESSED = { headers: { 'x-hgproto-1': '0.2 comp=none' } };

t.test('censored text that reaches a mirror leaves pages and downloads, at once after a restart', async (t) => {
  const repo = fragileRepo();
  const settings = [...SETTINGS, `web.disk-cache=${tempFolder()}`];
  const tells = async ({ get }, path) => {
    const { status, text } = await answerOf(get, path, UNCOMPRESSED);
    return status === 200 && (path.endsWith('zip') || text.includes('PASSWORD'));
  };
  const telling = (server, paths) => Promise.all(paths.map((path) => tells(server, path)));
  const pages = ['/file/0/small', '/raw-file/0/large', '/rev/1', '/json-grep/0?q=PASS'];
  const all = [...DOWNLOADS, ...pages];
  const clock = new MovableClock();
  const [lasting, stopped] = [
    await embedded(t, { repository: repo.root, config: [...settings, 'web.workers=0'], clock }),
    await serve(t, repo.root, settings),
  ];
  for (const server of [lasting, stopped, lasting])
    t.same(
      await telling(server, all),
      all.map(() => true),
    );
  await stopped.stop('SIGTERM');

  repo.censor();
  t.same(await telling(await serve(t, repo.root, settings), DOWNLOADS), [false, false, false]);
  clock.advance(PROMISED_MS);
  t.same(await telling(lasting, pages), [false, false, false, false]);
  clock.advance(REFRESH_INTERVAL_MS);
  t.same(
    await telling(lasting, all),
    all.map(() => false),
  );
});

t.test('a long answer gets another ETag when a file near its end is censored', async (t) => {
  const repo = fragileRepo();
  const get = await application({
    repository: repo.root,
    config: [...SETTINGS, 'censor.policy=ignore', 'web.allow-archive=gz'],
  });
  const paths = ['/archive/0.tar.gz', '/raw-rev/0'];
  const before = [await get(paths[0]), await get(paths[1])];
  const statuses = async () => {
    const found = [];
    for (const [i, path] of paths.entries())
      found.push((await get(path, { headers: { 'if-none-match': before[i].headers.etag } })).status);
    return found;
  };
  t.same(await statuses(), [304, 304]);
  repo.censor();
  t.same(await statuses(), [200, 200]);
});

t.test('nobody joins a download that has been under way since before a censor', async (t) => {
  const repo = fragileRepo();
  commit(repo.root, { zzz: randomBytes(24 << 20) });
  const { open, get } = await serve(t, repo.root, [...SETTINGS, 'web.refreshinterval=0']);
  for (const path of ['/?cmd=getbundle', '/?cmd=getbundle&phases=1&bundlecaps=HG20,bundle2%3Dchangegroup%253D02']) {
    repo.censor(false);
    const stalled = await open(path, UNCOMPRESSED);
    let seen = '';
    const chunks = stalled.body[Symbol.asyncIterator]();
    while (seen.length < 2 << 20) seen += (await chunks.next()).value;
    t.ok(seen.includes('PASSWORD'));
    repo.censor();
    t.notOk((await get(path, UNCOMPRESSED)).bytes.includes('PASSWORD'));
    stalled.body.destroy();
  }
});

t.test(
  'a stream clone of a revlog that is shorter than its index says fails, as does one of a store that lacks what a head needs',
  async (t) => {
    const repo = fragileRepo();
    const server = await serve(t, repo.root);
    const clone = async () => {
      const copy = join(tempFolder(), 'copy');
      const { code } = await tryHg('.', 'clone', '-U', '--stream', server.url, copy);
      return code === 0 ? copy : undefined;
    };
    const harms = [
      () => repo.truncate('data/gone.d', 0.5),
      () => repo.remove('data/gone.d'),
      () => repo.truncate('data/gone.i', 0.5),
      () => repo.truncate('data/gone.i', 0),
      () => repo.truncate('data/small.i', 0.99),
      () => repo.truncate('data/large.i', 2 / 3),
      () => repo.remove('data/lines.i'),
      () => repo.truncate('fncache', 0),
    ];
    for (const harm of harms) {
      harm();
      t.equal(await clone(), undefined, `${harm}`);
      repo.mend();
    }
    await until(() => /a revlog is cut short: \S+gone\.i/.test(server.stderr));
    t.match(hg(await clone(), 'verify'), /checked 134 changesets/);
  },
);

t.test('a stream clone opens only the files that have changed, and their neighbours', async (t) => {
  const repo = fragileRepo();
  const get = await application(repo.root);
  const { openSync } = fs;
  let opened = 0;
  fs.openSync = (path, ...rest) => ((opened += /\/store\/(data|dh)\//.test(path)), openSync(path, ...rest));
  syncBuiltinESMExports();
  t.teardown(() => ((fs.openSync = openSync), syncBuiltinESMExports()));
  const counts = [];
  for (const change of [
    () => {},
    () => {},
    () => addHistory(repo.root, [{ files: { counter: 'pushed', added: 'new' } }]),
    () => repo.censor(),
    () => repo.flip('data/lines.i', 'x\ny'),
  ]) {
    change();
    opened = 0;
    const { bytes } = await get('/?cmd=stream_out');
    counts.push(opened);
    t.ok(bytes.equals((await (await application(repo.root))('/?cmd=stream_out')).bytes), `${change}`);
  }
  t.ok(counts[0] > 160 && counts[1] === 0 && counts[2] > 0 && counts[2] < 100, `${counts}`);
});

t.test("a stream clone fails for want of a folder's manifest, though earlier ones had it", async (t) => {
  const repo = makeRepo([{ files: { 'folder/file': 'x' } }], { settings: ['experimental.treemanifest=yes'] });
  const get = await application(repo);
  t.equal((await get('/?cmd=stream_out')).status, 200);
  fs.rmSync(join(repo, '.hg/store/meta/folder/00manifest.i'));
  t.equal((await get('/?cmd=stream_out')).status, 500);
});

t.test('a blob that is missing is not remembered as missing', async (t) => {
  for (const [extension, folder, add] of [
    ['lfs', '.hg/store/lfs/objects', []],
    ['largefiles', '.hg/largefiles', ['--large']],
  ]) {
    const cache = tempFolder();
    const repo = makeRepo([], {
      hgrc: `[extensions]\n${extension} =\n[${extension}]\ntrack = **\nusercache = ${cache}`,
    });
    fs.writeFileSync(join(repo, 'README.txt'), 'needle\n');
    hg(repo, 'add', ...add, 'README.txt');
    hg(repo, 'commit', '-m', 'Add');
    fs.rmSync(cache, { recursive: true });
    const aside = join(tempFolder(), 'blobs');
    renameSync(join(repo, folder), aside);
    const { get } = await serve(t, repo);
    const found = () =>
      Promise.all(
        ['/', '/file/tip', '/json-grep/tip?q=eedle'].map(async (path) => (await get(path)).text.includes('needle')),
      );
    t.same([await found(), await found()].flat(), Array(6).fill(false), extension);
    cpSync(aside, join(repo, folder), { recursive: true });
    t.same(await found(), [true, true, true], extension);
  }
});

t.test('a filter that reads a filelog conceals again once that is back', async (t) => {
  const repo = fragileRepo();
  repo.remove('data/moved.i');
  const get = await application({ repository: repo.root, config: ['experimental.extra-filter-revs=filelog(moved)'] });
  t.equal((await get('/json-log/5')).status, 200);
  repo.mend();
  t.equal((await get('/json-log/5')).status, 404);
});

t.test('a cached response does not cost a stat() of each of its files on each request', async (t) => {
  // This clock stands still, so that no stat() result expires on a slow machine.
  let now = 0;
  const clock = { now: () => now, after: () => () => undefined };
  const { get } = await embedded(t, { repository: fragileRepo().root, config: [...SETTINGS, 'web.workers=0'], clock });
  const { statSync } = fs;
  let stats = 0;
  fs.statSync = (...args) => (stats++, statSync(...args));
  syncBuiltinESMExports();
  for (const path of ['/?cmd=getbundle', '/json-grep/tip?q=absent']) {
    now += PROMISED_MS;
    stats = 0;
    await get(path);
    const first = stats;
    stats = 0;
    const { status } = await get(path);
    t.ok(status === 200 && first > 160 && stats < 50, `${path}: ${first}, then ${stats}`);
  }
});
