import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import t from 'tap';
import { Config, memoryPlanOf, roomForWork } from '../../dist/server/internals.js';
import { cloneOf } from '../support/fixtures.js';
import { commit, flags, hg, makeRepo } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { hgweb, serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const MIB = 1 << 20;
const BUDGET = 240;
const within = `web.memory=${BUDGET}MB`;

function planOf(settings, container, running) {
  const lines = Object.entries(settings).map(([name, value]) => ({ section: 'web', name, value, trusted: true }));
  return memoryPlanOf(new Config(lines), { main: 90 * MIB, worker: 25 * MIB }, container, running);
}

const peakOf = ({ child }) => /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024;

t.test('the parts of any budget leave room for work, and a setting beats its share', async (t) => {
  const sizes = Array.from({ length: 300 }, (_, i) => 224 + i * 13);
  const plans = sizes.flatMap((size) => [planOf({ memory: `${size}MB` }), planOf({}, size * MIB)]);
  t.ok(plans.every((plan) => plan.workers >= 1 && roomForWork(plan) >= 10 * MIB));
  t.has(planOf({ memory: '256MB' }), { total: 256 * MIB, workers: 1, isLean: true });
  t.has(planOf({ memory: '256MB' }, undefined, 3), { workers: 3, threads: (90 + 16 + 3 * 65) * MIB }, 'at a reload');
  const older = { workers: '3', 'cache-size': '5MB', 'response-cache-size': '0', 'max-held-size': '7MB' };
  t.has(planOf({ memory: '1GB', ...older }), { workers: 3, cache: 5 * MIB, responses: 0, held: 7 * MIB });
});

t.test("unset, it follows a container's limit downwards only; 0 switches it off", async (t) => {
  const usual = planOf({});
  t.has(usual, { total: Infinity, cache: 128 * MIB, responses: 24 * MIB, held: 256 * MIB, isLean: false });
  t.equal(planOf({}, 512 * MIB).total, 384 * MIB);
  t.ok(planOf({}, 512 * MIB).cache < usual.cache);
  t.equal(planOf({}, 64_000 * MIB).cache, usual.cache);
  t.ok(planOf({ memory: '8GB' }).cache > usual.cache);
  t.same(planOf({ memory: '0' }, 512 * MIB), usual);
});

t.test('check prints the division, and says what does not fit', async (t) => {
  const repo = makeRepo([{}]);
  const check = (...settings) => hgweb(['check', '-R', repo, ...flags(settings)]);
  const { code, stdout } = await check('web.memory=300MB');
  const parts = Array.from(stdout.matchAll(/^ +(\d+) MiB {2}/gm), ([, size]) => Number(size));
  t.match({ code, stdout }, { code: 0, stdout: /^memory: 300 MiB, from web.memory$/m });
  t.ok(parts.length === 6 && Math.abs(parts.reduce((sum, size) => sum + size) - 300) <= 3);
  t.match((await check('web.memory=300MB', 'web.cache-size=1GB')).stdout, /warning: .* more than its budget of 300/);
  t.match(await check('web.memory=100MB'), { code: 1, stderr: /web.memory must be 224 MiB or more/ });
});

t.test('what does not fit gets a 503, and the server stays within its budget and goes on', async (t) => {
  const random = randomSource(1);
  const text = (bytes) => random.bytes(bytes).toString('hex').replace(/.{63}/g, '$&\n');
  const repo = makeRepo([], { hgrc: '[web]\nallow-archive = zip bz2' });
  const [huge, large] = [text(1 << 20).repeat(14), text(800_000)];
  commit(repo, { huge, large, small: 'small\n', 'list.md': '* a *b* [c](d)\n'.repeat(30_000) });
  commit(repo, { huge: `${huge}more\n` });
  const server = await serve(t, repo, [within]);
  const { get, open, url } = server;
  for (const path of ['/json-file/0/huge', '/json-annotate/1/huge', '/json-rev/0', '/comparison/1/huge']) {
    const { status, text: said } = await get(path);
    t.ok(status === 422 || status === 200 || (status === 503 && said.includes('web.memory')), `${path}: ${status}`);
  }
  t.match(await get('/json-annotate/1/huge'), { status: 503, text: /web.memory/ });
  t.match(await get('/rev/1'), { status: 200, text: /too large to show/ });
  for (const format of ['zip', 'tar.bz2']) t.equal((await get(`/archive/0.${format}`)).status, 200);
  t.ok([200, 503].includes((await get('/file/0/list.md')).status));
  t.equal((await get('/raw-file/0/huge')).text, huge, 'a download is flat');

  const unread = await Promise.all(Array.from({ length: 60 }, (_, i) => open(`/json-annotate/0/large?${i}`)));
  t.same([...new Set(unread.map(({ statusCode }) => statusCode))].sort(), [200, 503]);
  for (const { body } of unread) body.on('error', () => undefined).destroy();
  t.equal((await get('/file/0/small')).status, 200);
  t.match(hg(cloneOf(url, [], '-U'), 'verify'), /checked 2 changesets/);
  t.ok(peakOf(server) <= BUDGET, `${peakOf(server)} MiB`);
});

t.test('memory that slow readers and uploads have taken is available again once they have left', async (t) => {
  const repo = makeRepo([]);
  commit(repo, { huge: randomSource(2).bytes(500_000).toString('hex').repeat(24), text: 'line\n'.repeat(500_000) });
  const server = await serve(t, repo, [within]);
  const { get, open } = server;
  const statusesOf = (answers) => [...new Set(answers.map(({ statusCode }) => statusCode))].sort();
  const recovers = (what) => until(async () => (await get('/raw-file/0/text')).status === 200, what);

  const readers = await Promise.all(Array.from({ length: 50 }, () => open('/raw-file/0/huge')));
  t.same(statusesOf(readers), [200, 503]);
  for (const { body } of readers) body.on('error', () => undefined).destroy();
  await recovers('after the readers');

  // Each upload stalls just before its end, until all have sent that much.
  const [length, uploads] = [12 << 20, 12];
  const bytes = Buffer.alloc(length, 'a');
  let stalled = 0;
  async function* body() {
    yield bytes.subarray(1);
    stalled++;
    await until(() => stalled === uploads);
    yield 'a';
  }
  const headers = { 'x-hgargs-post': `${length}`, 'content-length': `${length}` };
  const posts = await Promise.all(
    Array.from({ length: uploads }, () => get('/?cmd=known', { method: 'POST', headers, body: Readable.from(body()) })),
  );
  t.match(
    posts.find(({ status }) => status === 503),
    { text: /web.max-held-size|web.memory/ },
  );
  await recovers('after the uploads');
  t.ok(peakOf(server) <= BUDGET, `${peakOf(server)} MiB`);
});

t.test('the response cache holds no more than it counts, even of small compressed pages', async (t) => {
  const measuring = setUpBy(`r.webcommand('buffers', (web) => {
    web.uncacheable(), gc(), gc();
    return { status: 200, headers: {}, body: String(process.memoryUsage().arrayBuffers) };
  });`);
  const repo = makeRepo([{ files: { a: 'a' } }]);
  const { get } = await serve(t, repo, [measuring, 'web.workers=0', 'web.response-cache-size=1M']);
  const gzip = { headers: { 'accept-encoding': 'gzip' } };
  await get('/file/0/a', gzip);
  const before = Number((await get('/buffers')).text);
  for (let i = 0; i < 600; i++) await get(`/file/0/a?${i >> 1}`, gzip);
  const added = Number((await get('/buffers')).text) - before;
  t.ok(added > MIB / 4 && added < 1.5 * MIB, `${added} bytes`);
});

t.test('settings that exceed the budget bring a warning, and no 503 on an idle server', async (t) => {
  const repo = makeRepo([{ files: { page: 'x'.repeat(250_000), long: 'line\n'.repeat(500_000) } }]);
  const server = await serve(t, repo, [within, 'web.workers=4', 'web.response-cache-size=1GB']);
  const statuses = new Set();
  for (let i = 0; i < 260; i++) statuses.add((await server.get(`/raw-file/0/page?${i}`)).status);
  statuses.add((await server.get('/raw-file/0/long')).status);
  t.same([...statuses], [200]);
  t.match(server.stderr, 'more than its budget');
});
