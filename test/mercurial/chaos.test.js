import { existsSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { configure, flags, makeRepo, nodesOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { EVOLVE, figuresOf, linesOf, mercurialsOf, OPEN } from '../support/mercurials.js';
import { randomSource } from '../support/random.js';
import { configFile, passwordFile, serve, until, withLogin } from '../support/servers.js';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const ROUNDS = 5 * Number(process.env.FUZZ_ROUNDS ?? 1);
const USERS = ['ann', 'bob', 'cyd'];

/** The id of the process that is in a transaction, which its lock names. */
function writerOf(repo) {
  try {
    const holder = readlinkSync(join(repo, '.hg/store/lock'));
    return existsSync(join(repo, '.hg/store/journal')) ? Number(holder.split(':').at(-1)) : undefined;
  } catch {
    return undefined;
  }
}

t.test('users push and pull at once while Mercurials are killed, and nothing is lost or mixed up', async (t) => {
  const folder = tempFolder();
  const log = join(folder, 'log');
  writeFiles(folder, {
    'hook.py': `import os, time
def note(ui, repo, node, url, **more):
    users = [os.environ['REMOTE_USER'].encode(), ui.environ[b'REMOTE_USER'], url.split(b':')[-1], repo[b'tip'].user()]
    with open('${log}', 'ab') as log:
        log.write(b' '.join([b'python', os.path.basename(repo.root), repo[b'tip'].hex()] + users) + b'\\n')
    time.sleep(0.3)
`,
  });
  const shell = (name) =>
    `pretxnchangegroup = echo ${name} $(basename $PWD) $HG_NODE_LAST $REMOTE_USER \${HG_URL##*:} >> ${log}; sleep 0.3`;
  const hgrcs = {
    shell: `[hooks]\n${shell('shell')}`,
    audited: `[hooks]\n${shell('audited')}\noutgoing = sleep 0.2`,
    python: `[hooks]\npretxnchangegroup = python:${folder}/hook.py:note\n[extensions]\nrebase =`,
    evolve: `[hooks]\n${shell('evolve')}\n[extensions]\nevolve =\ntopic =\n[phases]\npublish = no`,
  };
  const names = Object.keys(hgrcs);
  const repos = Object.fromEntries(
    names.map((name) => [name, makeRepo([{ files: { a: 'a' } }], { at: join(folder, name) })]),
  );
  const clones = USERS.map(() => Object.fromEntries(names.map((name) => [name, cloneOf(repos[name])])));
  for (const name of names) configure(repos[name], hgrcs[name]);
  const server = await serve(t, configFile(`[paths]\n/ = ${folder}/*`), [
    ...OPEN,
    `web.htpasswd=${await passwordFile(...USERS)}`,
    'web.allow_read=*',
    `web.allow-push=${USERS}`,
    'web.deadline=120',
  ]);

  const acknowledged = [];
  const failures = [];
  const authors = new Map();
  const act = async (user, name, change) => {
    const clone = clones[USERS.indexOf(user)][name];
    const client = (...args) => tryHg(clone, ...flags(name === 'evolve' ? EVOLVE : []), ...args);
    const url = withLogin(`${server.url}${name}`, user);
    writeFiles(clone, { [user]: change });
    await client('commit', '-A', '-m', change, '-u', user);
    const node = (await client('log', '-r', '.', '-T', '{node}')).stdout;
    authors.set(node, user);
    const results = [await client('push', '--force', '-r', '.', url), await client('pull', url)];
    if (results[0].code === 0) acknowledged.push({ name, node, user });
    failures.push(...results.filter(({ code }) => code !== 0).map(({ output }) => output));
  };

  let isOver = false;
  const kill = async () => {
    const random = randomSource(SEED);
    const signal = (pid, name) => {
      try {
        process.kill(pid, name);
      } catch {
        // It has just ended.
      }
    };
    const writers = () => names.flatMap((name) => writerOf(repos[name]) ?? []);
    while (!isOver) {
      await sleep(500 + random.below(2500));
      // Left to chance, few would be in a transaction.
      const [writer] = await until(() => (isOver ? [] : writers().length > 0 && writers()));
      for (const pid of isOver ? [] : mercurialsOf(server))
        if (pid === writer || random.chance(0.3)) signal(pid, random.pick(['SIGKILL', 'SIGKILL', 'SIGTERM']));
    }
  };
  const killing = kill();
  await Promise.all(
    USERS.map(async (user, i) => {
      const random = randomSource(SEED * 10 + i);
      for (let round = 0; round < ROUNDS; round++) await act(user, random.pick(names), `${user} ${round}`);
    }),
  ).finally(() => (isOver = true));
  await killing;
  t.ok((await figuresOf(server)).failures_total > 0, 'some died at work');
  t.same(
    failures.filter(
      (output) => !/Mercurial failed on the server|stream ended unexpectedly|incomplete response/.test(output),
    ),
    [],
    'only those requests failed',
  );

  const failed = failures.length;
  await Promise.all(names.map((name, i) => act(USERS[i % USERS.length], name, 'in peace')));
  t.same(failures.slice(failed), [], 'each repository takes the next push');
  const seen = linesOf(log).map((line) => line.split(' '));
  t.same(
    seen.filter(([hook, repo, node, ...users]) => hook !== repo || users.some((user) => user !== authors.get(node))),
    [],
    'each hook ran for its own repository, and saw its own user',
  );
  t.ok(acknowledged.length > names.length, 'some pushes got through meanwhile');
  for (const name of names) {
    const [present, noted] = [
      nodesOf(repos[name], 'all()'),
      seen.flatMap(([, repo, node]) => (repo === name ? node : [])),
    ];
    t.same(
      acknowledged.filter((push) => push.name === name && !(present.includes(push.node) && noted.includes(push.node))),
      [],
      `${name} has each push that was acknowledged`,
    );
    t.has(await tryHg(repos[name], 'verify', '-q'), { code: 0, output: '' });
  }
});
