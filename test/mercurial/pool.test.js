import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Processes, ProcessJob, ProcessPool } from '../../dist/server/internals.js';
import { cloneOf } from '../support/fixtures.js';
import { commit, configure, flags, hg, makeRepo, nodeOf, nodesOf, ROOT, tempFolder, tryHg } from '../support/hg.js';
import { ahead, awaiting, figuresOf, linesOf, mercurialsOf, OPEN } from '../support/mercurials.js';
import { isRunning } from '../support/processes.js';
import { randomSource } from '../support/random.js';
import { configFile, serve, until } from '../support/servers.js';
import { extension, hgInBackground, setUpBy } from '../support/stand-ins.js';

const ONE = [{ files: { a: 'a' } }];
const HANDED_OVER = [...OPEN, 'web.handover=yes'];
const siteOf = (repos, more = '') =>
  configFile(
    `[paths]\n${Object.entries(repos)
      .map((pair) => pair.join(' = '))
      .join('\n')}\n${more}`,
  );

/** A repository whose hook of some type notes Mercurial's id and its own, and waits for `release`. */
function held(type) {
  const folder = tempFolder();
  const repo = makeRepo(ONE, { hgrc: `[hooks]\n${type} = echo $PPID $$ >> ${folder}/in; ${awaiting(folder, 'go')}` });
  const entered = () => linesOf(join(folder, 'in')).map((line) => line.split(' ').map(Number));
  return {
    repo,
    entered,
    first: () => until(() => entered()[0]),
    release: () => writeFileSync(join(folder, 'go'), ''),
  };
}

const untilReady = (server) => until(async () => (await figuresOf(server))['processes{state="idle"}'] === 1);

t.test('a site that accepts no pushes runs no Mercurial, and nor does one that keeps no idle process', async (t) => {
  for (const settings of [[], [...OPEN, 'web.deny_push=*'], [...OPEN, 'web.handover-idle=0']]) {
    const server = await serve(t, makeRepo(ONE), settings);
    await tryHg(cloneOf(server.url), 'pull');
    t.same(mercurialsOf(server), [], settings.at(-1));
  }
});

t.test('Mercurial is made ready when a client reaches a later repository that accepts pushes', async (t) => {
  const site = siteOf({ a: makeRepo(ONE), b: makeRepo(ONE, { hgrc: '[web]\nallow-push = alice' }) });
  const server = await serve(t, site, ['web.metrics-allow=127.0.0.1']);
  await server.get('/a?cmd=capabilities');
  t.same(mercurialsOf(server), []);
  await server.get('/b?cmd=capabilities');
  await untilReady(server);
});

t.test('the ready process does not time out until it is used, and is then replaced', async (t) => {
  const repo = makeRepo(ONE);
  const server = await serve(t, repo, [...OPEN, 'web.handover-idle=1']);
  await untilReady(server);
  const [first] = mercurialsOf(server);
  await sleep(1500);
  t.has(await tryHg(ahead(repo), 'push', server.url), { code: 0 });
  t.same(mercurialsOf(server), [first]);
  await until(() => !isRunning(first));
  await untilReady(server);
  t.has(await figuresOf(server), { starts_total: 2 });
});

t.test('a Mercurial that cannot start is not tried again until a request needs it', async (t) => {
  const server = await serve(t, makeRepo(ONE), [...OPEN, 'web.hg=false']);
  await until(async () => (await figuresOf(server))['processes{state="starting"}'] === 0);
  await tryHg(cloneOf(server.url), 'pull');
  t.has(await figuresOf(server), { starts_total: 1, 'processes{state="starting"}': 0 });
});

t.test('a site that accepts pushes starts Mercurial before the first, and once for many', async (t) => {
  const repo = makeRepo(ONE);
  const server = await serve(t, repo, OPEN);
  await untilReady(server);
  const clone = cloneOf(server.url);
  for (const text of ['one', 'two', 'three']) {
    const node = commit(clone, { a: text });
    t.has(await tryHg(clone, 'push'), { code: 0 });
    t.equal(nodeOf(repo, 'tip'), node);
  }
  t.has(await figuresOf(server), { starts_total: 1, requests_total: 3, 'processes{state="idle"}': 1 });
  const [pid] = mercurialsOf(server);
  t.equal(await server.stop('SIGTERM'), 0);
  t.notOk(isRunning(pid), 'it has ended before the server');
});

t.test('largefiles share a process, in both directions', async (t) => {
  const hgrc = '[extensions]\nlargefiles =';
  const cached = () => flags(['extensions.largefiles=', `largefiles.usercache=${tempFolder()}`]);
  const repo = makeRepo([], { hgrc });
  const server = await serve(t, repo, OPEN);
  const clone = makeRepo([], { hgrc });
  for (const name of 'abcd') writeFileSync(join(clone, name), `large ${name}`);
  hg(clone, 'add', '--large', ...'abcd');
  hg(clone, 'commit', '-m', 'Large', ...cached());
  t.has(await tryHg(clone, 'push', ...cached(), server.url), { code: 0 });
  const copy = join(tempFolder(), 'copy');
  t.has(await tryHg('.', 'clone', ...cached(), server.url, copy), { code: 0 });
  t.ok(existsSync(join(copy, 'd')));
  t.has(await figuresOf(server), { starts_total: 1 });
});

for (const [when, setting] of [
  ['it has been idle', 'web.handover-idle=1'],
  ['it has grown large', 'web.handover-memory=1 MiB'],
  ['the configuration is reloaded', 'web.handover-idle=600'],
]) {
  t.test(`a process ends when ${when}`, async (t) => {
    const log = join(tempFolder(), 'log');
    const server = await serve(t, makeRepo(ONE), [
      'web.metrics-allow=127.0.0.1',
      setting,
      `hooks.outgoing=echo $PPID >> ${log}`,
    ]);
    await server.get('/?cmd=getbundle');
    if (when.includes('reloaded')) server.child.kill('SIGHUP');
    await until(() => !isRunning(linesOf(log)[0]));
    t.equal((await server.get('/?cmd=getbundle')).status, 200);
    t.equal(new Set(linesOf(log)).size, 2);
    t.has(await figuresOf(server), { starts_total: 2, failures_total: 0 });
  });
}

t.test('a process ends after many jobs, and an idle one makes room for another kind', async (t) => {
  const processes = new Processes();
  const pool = new ProcessPool({ processes: 1, idleMs: 60_000, size: Infinity, jobs: 2 }, processes);
  t.teardown(() => pool.retire());
  const root = makeRepo(ONE);
  const work = async (key) => {
    const args = [...flags([`extensions.ours=${join(ROOT, 'dist/server/mercurial/python')}`]), 'hgweb-ts-work'];
    const child = await pool.take({ key, program: 'hg', args, setup: { below: [], above: [], restored: {} } });
    const message = { kind: 'recover', repository: { root, settings: [], state: '' } };
    pool.give(child, await new ProcessJob(child, { message, timeoutMs: 60_000, graceMs: 60_000 }).outcome());
    return child.pid;
  };
  const pids = [await work('a'), await work('a'), await work('a'), await work('b')];
  t.same(
    pids.map((pid) => pids.indexOf(pid)),
    [0, 0, 2, 3],
  );
  await until(() => !isRunning(pids[0]) && !isRunning(pids[2]));
  t.same(processes.stats.processes, { starting: 0, idle: 1, busy: 0 });
});

t.test('repositories share a process only if they load the same extensions', async (t) => {
  const patch = extension(
    'patch',
    `from mercurial import extensions, wireprotov1server as server
def uisetup(ui):
    word = ui.config(b'patch', b'word')
    extensions.wrapfunction(server, '_capabilities', lambda plain, *args: plain(*args) + [b'patched=' + word])
`,
    'py',
  );
  const patched = (word) => `[extensions]\n${patch.replace('extensions.', '')}\n[patch]\nword = ${word}`;
  const repos = {
    one: makeRepo(ONE, { hgrc: patched('x') }),
    alike: makeRepo(ONE, { hgrc: `${patched('x')}\n[web]\ndescription = alike` }),
    other: makeRepo(ONE, { hgrc: patched('y') }),
    plain: makeRepo(ONE, { hgrc: '[server]\nmaxhttpheaderlen = 777' }),
    bare: makeRepo(ONE),
  };
  const server = await serve(t, siteOf(repos), [...HANDED_OVER, 'extensions.patch:pass-over=yes']);
  const said = [];
  for (const name of [...Object.keys(repos), 'one'])
    said.push((await server.get(`/${name}?cmd=capabilities`)).text.match(/patched=\w|777/g)?.join());
  t.same(said, ['patched=x', 'patched=x', 'patched=y', '777', undefined, 'patched=x']);
  t.equal(mercurialsOf(server).length, 3);
});

t.test('a repository is read anew when its store or its settings change, however little', async (t) => {
  const repo = makeRepo([...ONE, {}]);
  const { get } = await serve(t, repo, HANDED_OVER);
  const marks = async () => (await get('/?cmd=listkeys&namespace=bookmarks')).text;
  for (const node of nodesOf(repo, '0 + 1').concat(nodesOf(repo, '0'))) {
    writeFileSync(join(repo, '.hg/bookmarks'), `${node} mark\n`);
    t.equal(await marks(), `mark\t${node}`);
  }
  t.match((await get('/?cmd=capabilities')).text, 'streamreqs');
  hg(repo, 'phase', '--secret', '--force', '1');
  t.equal((await get('/?cmd=heads')).text, `${nodeOf(repo, 0)}\n`);
  configure(repo, '[server]\nmaxhttpheaderlen = 777');
  const { text } = await get('/?cmd=capabilities');
  t.same([text.includes('httpheader=777'), text.includes('streamreqs')], [true, false]);
});

t.test('requests wait their turn, and one slow hook does not hold up another repository', async (t) => {
  const [slow, quick] = [held('outgoing'), makeRepo(ONE)];
  const server = await serve(t, siteOf({ slow: slow.repo, quick }), [
    ...HANDED_OVER,
    'web.workers=1',
    'web.max-handovers=3',
    'web.deadline=120',
  ]);
  const waiting = Array.from({ length: 5 }, () => server.get('/slow?cmd=getbundle'));
  await until(async () => slow.entered().length === 2 && (await figuresOf(server))['waiting{line="pulls"}'] === 3);
  t.equal((await server.get('/quick?cmd=getbundle')).status, 200);
  t.has(await tryHg(ahead(quick), 'push', `${server.url}quick`), { code: 0 });
  const pusher = makeRepo(ONE.concat({}));
  t.has(await tryHg(pusher, 'push', `${server.url}slow`), { code: 0 }, 'nor a push to its own');
  t.equal(slow.entered().length, 2);
  slow.release();
  t.same(
    (await Promise.all(waiting)).map(({ status }) => status),
    Array(5).fill(200),
  );
});

t.test('a request that has waited is let in anew, and none waits beyond the deadline', async (t) => {
  const { repo, first, release } = held('outgoing');
  const limits = [...OPEN, 'web.workers=1', 'web.max-handovers=1'];
  const hasty = await serve(t, repo, [...limits, 'web.deadline=1']);
  const patient = await serve(t, repo, [...limits, 'web.deadline=120']);
  const running = [hasty.get('/?cmd=getbundle'), patient.get('/?cmd=getbundle')];
  await first();
  await until(
    async () => (await figuresOf(hasty)).requests_total && (await figuresOf(patient))['processes{state="busy"}'],
  );
  t.match(await hasty.get('/?cmd=getbundle'), { status: 503, text: 'no Mercurial became free in time' });
  const waiting = patient.get('/?cmd=getbundle');
  await until(async () => (await figuresOf(patient))['waiting{line="pulls"}']);
  configure(repo, '[web]\nallow-pull = no');
  release();
  t.match(await waiting, { status: 401, text: 'pull not authorized' });
  await Promise.all(running);
});

t.test('a call that has waited meets a wrapper that was added meanwhile', async (t) => {
  const { repo, first, release } = held('outgoing');
  const server = await serve(t, repo, [...OPEN, 'web.workers=1', 'web.max-handovers=1']);
  const running = server.get('/?cmd=getbundle');
  await first();
  const waiting = server.get('/?cmd=getbundle');
  await until(async () => (await figuresOf(server))['waiting{line="pulls"}']);
  const wrapper = setUpBy("r.wrapwirecommand('getbundle', () => 'wrapped');");
  configure(repo, `[extensions]\n${wrapper.slice('extensions.'.length)}`);
  release();
  t.equal((await waiting).text, 'wrapped');
  await running;
});

t.test('a process that dies in a transaction fails its own push alone', async (t) => {
  const { repo, first, release } = held('pretxnchangegroup');
  const server = await serve(t, repo, OPEN);
  const [doomed, next] = [ahead(repo), ahead(repo)];
  const failing = tryHg(doomed, 'push', server.url);
  const [pid] = await first();
  const following = tryHg(next, 'push', server.url);
  await until(async () => (await figuresOf(server))['processes{state="busy"}'] === 2);
  process.kill(pid, 'SIGKILL');
  release();
  t.match(await failing, { code: 255, output: 'Mercurial failed on the server' });
  t.has(await following, { code: 0 });
  t.same(nodesOf(repo, 'all()'), nodesOf(next, 'all()'));
  t.has(await tryHg(repo, 'verify', '-q'), { code: 0, output: '' });
  await until(() => server.stderr.includes('it ended with SIGKILL'));
  t.has(await figuresOf(server), { failures_total: 1 });
});

t.test('a process that has died or stopped while idle fails no request', async (t) => {
  const server = await serve(t, makeRepo(ONE), [...HANDED_OVER, 'web.deadline=1']);
  for (const signal of ['SIGKILL', 'SIGSTOP']) {
    await server.get('/?cmd=heads');
    const [pid] = mercurialsOf(server);
    process.kill(pid, signal);
    t.equal((await server.get('/?cmd=heads')).status, 200, signal);
    await until(() => !isRunning(pid));
  }
});

t.test('a hook that hangs is ended and rolled back, and what an earlier one left running is not', async (t) => {
  const { repo, first } = held('pretxnchangegroup');
  const folder = tempFolder();
  const clone = ahead(repo);
  configure(
    repo,
    `[hooks]\noutgoing = (${awaiting(folder, 'never')}) > /dev/null 2>&1 & echo $! $PPID > ${folder}/left`,
  );
  const server = await serve(t, repo, [...OPEN, 'web.handover-timeout=3']);
  await server.get('/?cmd=getbundle');
  const [left, mercurial] = linesOf(join(folder, 'left'))[0].split(' ').map(Number);
  t.match(await tryHg(clone, 'push', server.url), { code: 255, output: 'did not answer in time' });
  const [pid, hook] = await first();
  await until(() => !isRunning(hook));
  t.same([pid, isRunning(pid), isRunning(left)], [mercurial, false, true]);
  t.same([existsSync(join(repo, '.hg/store/journal')), nodesOf(repo, 'all()').length], [false, 1]);
});

t.test('a client that leaves a clone frees its process, or has it ended if that is stuck', async (t) => {
  const repo = makeRepo();
  commit(repo, Object.fromEntries([1, 2, 3].map((seed) => [`f${seed}`, randomSource(seed).bytes(6e6)])));
  const stuck = held('outgoing');
  const server = await serve(t, siteOf({ repo, stuck: stuck.repo }), [...HANDED_OVER, 'web.deadline=2']);
  const { body } = await server.open('/repo?cmd=stream_out');
  t.has(await figuresOf(server), { 'processes{state="busy"}': 1 });
  body.on('error', () => {}).destroy();
  await until(async () => (await figuresOf(server))['processes{state="idle"}']);
  t.equal((await server.get('/repo?cmd=heads')).text, `${nodeOf(repo, 'tip')}\n`);
  t.has(await figuresOf(server), { starts_total: 1 });

  const leaving = new AbortController();
  const posted = { method: 'POST', body: 'common=', headers: { 'x-hgargs-post': '7' } };
  server.get('/stuck?cmd=getbundle', { ...posted, signal: leaving.signal }).catch(() => {});
  const pids = await stuck.first();
  leaving.abort();
  await until(() => !pids.some(isRunning));
});

t.test('no process outlives a server that is killed', async (t) => {
  const { repo, first } = held('pretxnchangegroup');
  const server = await serve(t, repo, HANDED_OVER);
  hgInBackground(t, ahead(repo), 'push', server.url);
  const [, hook] = await first();
  await server.get('/?cmd=heads');
  const pids = mercurialsOf(server);
  t.equal(pids.length, 2);
  await server.stop('SIGKILL');
  await until(() => ![...pids, hook].some(isRunning));
  t.same([existsSync(join(repo, '.hg/store/journal')), nodesOf(repo, 'all()').length], [false, 1]);
});
