import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { commit, hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application, configFile, serve, until } from '../support/servers.js';
import { extension, setUpBy } from '../support/stand-ins.js';

const random = randomSource(3);
const repo = makeRepo();
commit(repo, { large: random.bytes(400_000) });
hg(repo, 'phase', '--public');
commit(repo, { draft: 'x' });
commit(repo, { CONCEALED: 'x' }, '--secret');

/** A server with one worker, whose requests can be kept waiting over a reload. */
async function reloadable(t) {
  const signals = tempFolder();
  const holding = extension(
    'holding',
    `import { existsSync, writeFileSync } from 'node:fs';
     export const extsetup = (r) => r.webcommand('hold', () => {
       writeFileSync('${signals}/begun', '');
       while (!existsSync('${signals}/go')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
       return { status: 200, headers: {}, body: '' };
     });`,
  );
  const usual = `[paths]\nr = ${repo}\nother = ${repo}\n[web]\nallow-archive = zip\n`;
  const file = configFile(usual);
  const server = await serve(t, file, [holding, 'web.workers=1', 'web.metrics-allow=127.0.0.1']);
  let reloads = 0;
  const reload = (more) => {
    writeFileSync(file, usual + more);
    server.child.kill('SIGHUP');
    reloads++;
  };
  const reloaded = () => until(() => server.stderr.split('was reloaded').length > reloads);

  /** Asks under the usual settings, has it answered under others, and goes back. */
  async function overReload(path, more) {
    const held = server.get('/other/hold');
    await until(() => existsSync(join(signals, 'begun')));
    const queued = server.get(path);
    await until(async () => /^hgweb_waiting\S+ 1$/m.test((await server.get('/.hg/metrics')).text));
    reload(`${more}\n[web]\nserver-header = new`);
    await until(async () => (await server.get('/.hg/health')).headers.server === 'new');
    writeFiles(signals, { go: '' });
    const [answer] = await Promise.all([queued, held, reloaded()]);
    reload('');
    await reloaded();
    return answer;
  }
  return { get: server.get, overReload, file };
}

t.test('an answer that new settings made is not kept under the key of the old', async (t) => {
  for (const [path, more] of [
    ['/r/archive/tip.zip', 'view = all'],
    ['/r/?cmd=getbundle', 'view = immutable'],
  ]) {
    const { get, overReload, file } = await reloadable(t);
    const right = await (await application({ webConf: file }))(path);
    const queued = await overReload(path, more);
    t.same([queued.status, queued.headers.etag, queued.bytes.equals(right.bytes)], [200, undefined, false]);
    t.ok((await get(path)).bytes.equals(right.bytes), path);
  }
});

t.test('a request that waits over a reload is authorized again', async (t) => {
  for (const [more, status] of [
    ['allow_read = ann', 401],
    ['[paths]\n%unset r', 404],
  ]) {
    const { overReload } = await reloadable(t);
    t.equal((await overReload('/r/archive/tip.zip', more)).status, status, more);
  }
});

t.test('a page from a template that only a later worker has read is not named as the earlier one', async (t) => {
  const templates = writeFiles(tempFolder(), { 'tags.eta': 'first' });
  const { get } = await serve(t, repo, [
    `web.templates=${templates}`,
    'web.workers=1',
    setUpBy("r.webcommand('die', () => process.exit());"),
  ]);
  t.match(await get('/tags'), { text: 'first', headers: { etag: /./ } });
  writeFiles(templates, { 'tags.eta': 'second' });
  await get('/die');
  t.match(await get('/tags?again'), { text: 'second', headers: { 'cache-control': 'no-store' } });
});

t.test("a kept archive does not outlive the name of its repository's folder", async (t) => {
  const old = makeRepo([], { at: join(tempFolder(), 'old') });
  commit(old, { large: random.bytes(400_000) });
  const archiveOf = async (folder) => {
    const server = await serve(t, folder, ['web.allow-archive=zip', 'web.baseurl=http://hg.test']);
    const { text } = await server.get('/archive/tip.zip');
    await server.stop('SIGTERM');
    return /(\w+)-\w+\/large/.exec(text)[1];
  };
  t.equal(await archiveOf(old), 'old');
  renameSync(old, join(dirname(old), 'new'));
  t.equal(await archiveOf(join(dirname(old), 'new')), 'new');
});

t.test('a worker that is still loading at a reload ends up with the new configuration', async (t) => {
  const signs = tempFolder();
  const slow = extension(
    'slow',
    `import { existsSync, writeFileSync } from 'node:fs';
     import { setTimeout as sleep } from 'node:timers/promises';
     import { isMainThread } from 'node:worker_threads';
     export async function uisetup() {
       if (isMainThread) return;
       writeFileSync('${signs}/begun', '');
       while (!existsSync('${signs}/go')) await sleep(10);
     }`,
  );
  const usual = `[paths]\nr = ${repo}\nother = ${repo}\n`;
  const file = configFile(`${usual}secret = ${repo}\n[extensions]\n${slow.slice('extensions.'.length)}`);
  const server = await serve(t, file, ['web.workers=1']);
  const first = server.get('/?style=raw');
  await until(() => existsSync(join(signs, 'begun')));
  writeFileSync(file, `${usual}[web]\nserver-header = new`);
  server.child.kill('SIGHUP');
  await until(async () => (await server.get('/.hg/health')).headers.server === 'new');
  writeFiles(signs, { go: '' });
  await Promise.all([first, until(() => server.stderr.includes('was reloaded'))]);
  t.same((await server.get('/?style=raw')).text.trim().split('\n'), ['/r/', '/other/']);
});
