import { readdirSync } from 'node:fs';
import t from 'tap';
import { hg, makeRepo, tempFolder, tryHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { serve } from '../support/servers.js';

const repo = makeRepo([{ files: { small: 'a\n', large: 'line\n'.repeat(700_000) }, message: 'Fix #1' }]);

/** Gives a server, and how many threads it has started since it was ready. */
async function watched(t, settings = [], served = repo) {
  const server = await serve(t, served, ['web.workers=16', ...settings]);
  const threads = () => readdirSync(`/proc/${server.child.pid}/task`).length;
  await server.get('/static/hgweb.css');
  const before = threads();
  return { ...server, started: () => threads() - before };
}

t.test('short requests start no worker, and a long one starts one', async (t) => {
  const { get, started } = await watched(t);
  for (const path of ['/raw-file/0/small', '/json-log', '/?cmd=heads']) t.equal((await get(path)).status, 200);
  t.equal(started(), 0);
  t.equal((await get('/raw-file/0/large')).bytes.length, 3_500_000);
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
