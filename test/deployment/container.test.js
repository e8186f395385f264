import { join } from 'node:path';
import t from 'tap';
import { cpuQuota, memoryLimit } from '../../dist/server/internals.js';
import { cloneOf } from '../support/fixtures.js';
import { flags, makeRepo, nodesOf, run, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { ahead, OPEN } from '../support/mercurials.js';
import { randomSource } from '../support/random.js';
import { clientOf, firstLine, inMountNamespace, MAIN, start } from '../support/servers.js';

const NO_ACCOUNT = 54321;

/** What runs a command as a container would: as a user without an account, with only some folders to write to. */
function contained(writable, command, setUp = 'true') {
  const mounts = writable.map((folder) => `mount --bind ${folder} ${folder}`);
  const readOnly = `for place in / $(stat -c %m /tmp "$TMPDIR" 2>/dev/null); do mount -o remount,bind,ro $place; done`;
  const script = [setUp, ...mounts, readOnly, `exec unshare --map-user=${NO_ACCOUNT} --map-group=${NO_ACCOUNT} "$@"`];
  return inMountNamespace(script.join('\n'), command);
}

const BARE = { PATH: process.env.PATH };
const noise = randomSource(1).bytes(400_000).toString('hex');

t.test('it serves pages, clones and archives with no account, no HOME and nothing to write to', async (t) => {
  const repo = makeRepo([{ files: { noise } }], { hgrc: '%include ~/more.rc\n[extensions]\nlfs =' });
  t.match(await run('unshare', contained([], ['sh', '-c', `id -u; touch ${repo}/x`]), { env: BARE }), {
    stdout: `${NO_ACCOUNT}`,
    stderr: 'Read-only',
  });
  const site = ['-R', repo, ...flags(['web.allow-archive=gz'])];
  t.match(await run('unshare', contained([], [process.execPath, MAIN, 'check', ...site]), { env: BARE }), { code: 0 });

  for (const env of [BARE, { ...BARE, HOME: '/' }]) {
    const server = start(
      t,
      'unshare',
      contained([], [process.execPath, MAIN, 'serve', '-p0', '--print-url', ...site]),
      {
        env,
      },
    );
    const { get, url } = clientOf(await firstLine(server));
    for (const path of ['/', '/archive/tip.tar.gz', '/archive/tip.tar.gz'])
      t.equal((await get(path)).status, 200, path);
    for (const way of ['--pull', '--stream']) t.same(nodesOf(cloneOf(url, [], way), 'all()'), nodesOf(repo, 'all()'));
    t.equal(await server.stop('SIGTERM'), 0);
    t.equal(server.stderr.match(/downloads cannot be kept/g).length, 1);
    t.notMatch(server.stderr, '"level":50');
  }
});

t.test('such a user takes pushes, where the repository and a folder for temporary files can be written', async (t) => {
  const repo = makeRepo([{}]);
  const TMPDIR = tempFolder();
  const command = ['env', `TMPDIR=${TMPDIR}`, process.execPath, MAIN, 'serve', '-p0', '--print-url', '-R', repo];
  const server = start(t, 'unshare', contained([repo, TMPDIR], [...command, ...flags(OPEN)]), { env: BARE });
  t.has(await tryHg(ahead(repo), 'push', await firstLine(server)), { code: 0 });
  t.equal(nodesOf(repo, 'all()').length, 2);
});

t.test('the CPU quota is the least on the way up, in either version of control groups', async (t) => {
  const quota = (groups, files) => {
    const inPlace = Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, `${text}\n`]);
    return cpuQuota(writeFiles(tempFolder(), { 'proc/self/cgroup': groups, ...Object.fromEntries(inPlace) }));
  };
  t.equal(quota('0::/\n', { 'cpu.max': '150000 100000' }), 1.5);
  t.equal(quota('0::/\n', { 'cpu.max': 'max 100000' }), Infinity);
  t.equal(quota('0::/a/b\n', { 'a/b/cpu.max': '400000 100000', 'a/cpu.max': '100000 50000', 'c/cpu.max': '1 2' }), 2);
  const old = (folder, time) => ({ [`${folder}/cpu.cfs_quota_us`]: time, [`${folder}/cpu.cfs_period_us`]: 100000 });
  t.equal(quota('5:cpuset:/x\n3:cpu,cpuacct:/y\n0::/\n', { ...old('cpu/y', 50000), ...old('cpu/x', 1000) }), 0.5);
  t.equal(quota('3:cpu,cpuacct:/docker/of-the-host\n', old('cpu', 300000)), 3);
  t.equal(quota('3:cpu:/\n', old('cpu', -1)), Infinity);
  t.equal(cpuQuota(tempFolder()), Infinity);
});

t.test('the number of workers follows the quota, unless it is set', async (t) => {
  const groups = writeFiles(tempFolder(), { 'cpu.max': '50000 100000\n' });
  const script = join(
    writeFiles(tempFolder(), {
      'ask.mjs': `import { Config, workersOf } from '${join(MAIN, '../../internals.js')}';
      const set = { section: 'web', name: 'workers', value: '3', trusted: true };
      console.log([[], [set]].map((lines) => workersOf(new Config(lines))).join());`,
    }),
    'ask.mjs',
  );
  const command = contained([], [process.execPath, script], `mount --bind ${groups} /sys/fs/cgroup`);
  t.has(await run('unshare', command, { env: BARE }), { code: 0, stdout: '1,3\n' });
});

t.test('the memory limit is the least on the way up, and the budget follows it', async (t) => {
  const limit = (groups, files) => {
    const inPlace = Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, `${text}\n`]);
    return memoryLimit(writeFiles(tempFolder(), { 'proc/self/cgroup': groups, ...Object.fromEntries(inPlace) }));
  };
  t.equal(limit('0::/a/b\n', { 'a/b/memory.max': 'max', 'a/memory.max': 5000, 'c/memory.max': 1 }), 5000);
  t.equal(limit('0::/\n', { 'memory.max': 5000, 'memory.high': 4000 }), 4000);
  t.equal(limit('4:memory:/y\n0::/\n', { 'memory/y/memory.limit_in_bytes': 7000 }), 7000);
  t.equal(limit('4:memory:/\n', { 'memory/memory.limit_in_bytes': '9223372036854771712' }), Infinity);

  const groups = writeFiles(tempFolder(), { 'memory.max': `${512 << 20}\n` });
  const check = [process.execPath, MAIN, 'check', '-R', makeRepo([{}])];
  const command = contained([], check, `mount --bind ${groups} /sys/fs/cgroup`);
  t.match((await run('unshare', command, { env: BARE })).output, /memory: 384 MiB, from the container's limit/);
});
