import { readdirSync } from 'node:fs';
import t from 'tap';
import { hg, makeRepo, tempFolder, tryHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const repo = makeRepo([{ files: { small: 'a\n', large: 'line\n'.repeat(700_000) }, message: 'Fix #1' }]);

/** Gives a server, and how many threads it has started since it was ready. */
async function watched(t, settings = [], served = repo) {
  const server = await serve(t, served, ['web.workers=16', ...settings]);
  const threads = () => readdirSync(`/proc/${server.child.pid}/task`).length;
  await server.get('/static/hgweb.css');
  const before = threads();
  return { ...server, log: () => server.stderr, started: () => threads() - before };
}

t.test('short requests start no worker, and a long one starts one', async (t) => {
  const { get, started } = await watched(t);
  for (const path of ['/raw-file/0/small', '/json-log', '/?cmd=heads']) t.equal((await get(path)).status, 200);
  t.equal(started(), 0);
  t.equal((await get('/raw-file/0/large')).bytes.length, 3_500_000);
  t.equal(started(), 1);
});

t.test('a changeset of very many files goes to a worker, though each is tiny', async (t) => {
  const files = Object.fromEntries(Array.from({ length: 600 }, (_, i) => [`f${i}`, '']));
  const { get, started } = await watched(t, [], makeRepo([{ files }]));
  t.match((await get('/rev/0')).text, '600 files changed');
  t.equal(started(), 1);
});

t.test('clones and archives that come one at a time share one worker', async (t) => {
  const { get, started } = await watched(t, ['web.allow-archive=zip gz']);
  for (const path of [
    '/?cmd=getbundle',
    '/archive/0.zip',
    '/?cmd=changegroup&roots=' + '0'.repeat(40),
    '/archive/0.tar.gz',
  ])
    t.equal((await get(path)).status, 200);
  t.equal(started(), 1);
});

t.test('a stream clone or a short pull starts none', async (t) => {
  const noise = randomSource(3).bytes(1_500_000).toString('hex');
  const bulky = makeRepo([{ files: { noise, small: 'a\n' } }, { files: { small: 'b\n' } }]);
  const { url, get, started } = await watched(t, [], bulky);
  const clone = tempFolder();
  t.match((await tryHg(clone, 'clone', '-U', '--stream', url, '.')).output, 'streaming all changes');
  hg(clone, 'debugstrip', '--no-backup', '1');
  t.match((await tryHg(clone, 'pull')).output, 'added 1 changesets');
  t.same([started(), hg(clone, 'verify', '-q')], [0, '']);
  const streams = await Promise.all(Array.from({ length: 8 }, () => get('/?cmd=stream_out')));
  t.ok(streams.every(({ bytes }) => bytes.length > 1_500_000 && bytes.equals(streams[0].bytes)));
});

t.test("an operator's pattern, which may never end, does not run on the main thread", async (t) => {
  const { get, started } = await watched(t, ['websub.bugs=s|#(\\d)|bug \\1|']);
  t.match((await get('/rev/0')).text, 'Fix bug 1');
  t.equal(started(), 1);
});

t.test('a crowd is answered whole', async (t) => {
  const { get } = await watched(t);
  const answers = await Promise.all(Array.from({ length: 150 }, (_, i) => get(`/raw-file/0/small?${i}`)));
  t.same(new Set(answers.map(({ text }) => text)), new Set(['a\n']));
});

t.test('an extension moves only the requests that run its commands, wrappers and callbacks', async (t) => {
  const extension = setUpBy(`
    const thread = () => (process.getBuiltinModule('node:worker_threads').isMainThread ? 'main thread' : 'worker');
    r.webcommand('own', () => ({ view: 'own', data: thread() }));
    r.wrapwebcommand('manifest', async (orig, web) => ({ ...(await orig(web)), extra: { thread: thread() } }));
    r.revsetpredicate('threaded', () => { throw new Error('ran on the ' + thread()); }, { safe: true });
    r.addtopage('nav', () => 'made on the ' + thread());`);
  const { get, started, ...server } = await watched(t, [extension, 'web.metrics-allow=127.0.0.1']);
  t.match((await get('/file/0/small')).text, 'made on the main thread');
  for (const path of ['/raw-file/0/small', '/?cmd=heads', '/?cmd=heads']) t.equal((await get(path)).status, 200);
  t.match((await get('/.hg/metrics')).text, /^hgweb_cache_hits_total 1$/m, 'polls are cached');
  t.equal(started(), 0);

  t.equal((await get('/json-own')).json, 'worker');
  t.equal((await get('/json-file/0/')).json.thread, 'worker', 'a wrapper of a command that another one runs');
  await get('/log?rev=threaded()');
  t.match(await until(() => /ran on the [a-z ]+/.exec(server.log())?.[0]), 'ran on the worker');
});

t.test('a row that a wrapper has changed is not reused for another page', async (t) => {
  const shouting = setUpBy(`r.webcommand('shouted', async (web) => {
      const view = await web.run('shortlog');
      for (const entry of view.data.entries) entry.description = 'SHOUTED';
      return view;
    });`);
  const { get } = await serve(t, repo, [shouting, 'web.workers=0']);
  const pages = [];
  for (const path of ['/shortlog', '/shouted', '/shortlog?again'])
    pages.push((await get(path)).text.includes('SHOUTED'));
  t.same(pages, [false, true, false]);
});
