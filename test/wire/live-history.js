/** A seeded history that changes in every way, while clients clone and pull it from our server and from hgweb. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { addHistory, flags, hg, makeRepo, nodesOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { editText, randomHistory, randomSource } from '../support/random.js';
import { configFile, hgServe, serve } from '../support/servers.js';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);
const SERVED = 'not secret() and not hidden()';
const STATE = ['log', '--hidden', '-r', 'sort(all(), node)', '-T', '{node} {phase} {bookmarks} {topic}\n'];
const CENSORING = flags(['extensions.censor=', 'censor.policy=ignore']);

/** Hooks that write down their arguments, and the heads that the client has when they run. */
const RECORDER = `
def record(ui, repo, hooktype, **arguments):
    if arguments.get('txnname', b'pull').startswith(b'pull'):
        told = sorted(item for item in arguments.items() if item[0] not in ('url', 'txnid', 'txnname', 'changes'))
        heads = [] if hooktype == b'incoming' else sorted(node.hex() for node in repo.heads())
        with open(ui.config(b'record', b'file'), 'a') as file:
            print(hooktype, told, len(repo), heads, file=file)
`;
const recorder = join(writeFiles(tempFolder(), { 'record.py': RECORDER }), 'record.py');
const HOOKS = ['prechangegroup', 'pretxnchangegroup', 'pretxnclose', 'txnclose', 'changegroup', 'incoming'];
const RECORDING = HOOKS.map((name) => `hooks.${name}=python:${recorder}:record`);

async function must(cwd, ...args) {
  const { code, stdout, output } = await tryHg(cwd, ...args);
  if (code !== 0) throw new Error(`hg ${args.join(' ')}: ${output}`);
  return stdout;
}

/** `evolving` has the settings that the servers and the clients get. Returns every state that a clone was in. */
export async function liveThrough(t, evolving) {
  const random = randomSource(Number(process.env.FUZZ_SEED ?? 21));
  const passwords = Array.from({ length: ROUNDS + 1 }, (_, i) => ({ files: { keys: `PASSWORD ${i}\n` } }));
  const repo = makeRepo(randomHistory(random, 260));
  const served = (revset = 'all()') => nodesOf(repo, `(${revset}) and ${SERVED}`);
  // `hg verify` finds fault with a file whose first revision is censored.
  addHistory(repo, [{ files: { keys: '' }, parents: served().slice(-1) }, ...passwords, { files: { keys: 'none' } }]);
  const keys = served('file(keys)');
  const uncensored = keys.slice(1);

  const more = evolving.map((setting) => setting.replace(/^(\w+)\./, '[$1]\n')).join('\n');
  const site = configFile(
    `[paths]\nr = ${repo}\n[web]\nallow-push = *\npush_ssl = no\n[phases]\npublish = no\n${more}`,
  );
  const settings = [`web.disk-cache=${tempFolder()}`];
  const client = (cwd, ...args) => must(cwd, ...flags(evolving), ...args);
  let ours = await serve(t, site, settings);
  const theirs = await hgServe(t, site);

  let commits = 0;
  const edits = (length, parents) =>
    Array.from({ length }, (_, i) => ({
      ...(i === 0 && { parents }),
      message: `Edit ${commits++}`,
      files: { [`live${random.below(5)}`]: editText(random, '') },
    }));
  const push = async (history) => {
    const writer = tempFolder();
    await must(writer, 'clone', '-U', '--pull', repo, '.');
    await must(addHistory(writer, history), 'push', '--force', '--new-branch', `${ours.url}r`);
  };
  /** Commits in a new topic, changes that as `rewrite` says, and pushes before and after. */
  const pushTopic = async (...rewrite) => {
    const writer = tempFolder();
    await client(writer, 'clone', '--pull', '-u', someHead(), repo, '.');
    await client(writer, 'topic', `idea${commits++}`);
    for (const text of ['one', 'two'])
      await client(writeFiles(writer, { idea: `${text} ${commits}` }), 'commit', '-Am', text);
    await client(writer, 'push', '--force', `${ours.url}r`);
    await client(writer, ...rewrite);
    await tryHg(writer, ...flags(evolving), 'push', '--force', `${ours.url}r`);
  };
  const someHead = () => random.pick(served(`heads(${SERVED})`).slice(-4));
  /** An old or a recent changeset, without which the keys are still served. */
  const expendable = () => random.pick(served(`not ::${keys.at(-1)}`).slice(-random.pick([3, 60])));
  const EVENTS = {
    'a push': () => push(edits(1, [someHead()])),
    'a long push': () => push(edits(33 + random.below(20), [someHead()])),
    'a large file': () => push([{ parents: [someHead()], files: { large: random.bytes(300_000).toString('hex') } }]),
    'a merge': () =>
      push(
        edits(
          2,
          served(`heads(${SERVED})`).filter((_, i, all) => i === 0 || i === all.length - 1),
        ),
      ),
    'a strip': () => hg(repo, 'debugstrip', '--no-backup', '--hidden', expendable()),
    'a censor': () => hg(repo, ...CENSORING, 'censor', '-r', uncensored.shift(), 'keys'),
    'a secret': () => hg(repo, 'phase', '--secret', '--force', expendable()),
    'secrets told': () => tryHg(repo, 'phase', '--draft', '-r', 'secret()'),
    'a publication': () => tryHg(repo, 'phase', '--public', random.pick(served('first(draft(), 100)'))),
    'a prune': () =>
      hg(
        repo,
        ...flags(['experimental.evolution=all']),
        'debugobsolete',
        served(`head() and draft() and not ::${keys.at(-1)}`).at(-1),
      ),
    'a bookmark': () => hg(repo, 'bookmark', '--force', '-r', random.pick(served()), random.pick(['one', 'two'])),
    ...(evolving.length > 0 && {
      'an amended topic': () => pushTopic('amend', '-m', 'Better'),
      'a folded topic': () => pushTopic('fold', '--exact', '-r', '.^::.', '-m', 'Both'),
      'a pruned topic': () => pushTopic('prune', '-r', '.'),
    }),
    'a restart': async () => {
      await ours.stop(random.pick(['SIGTERM', 'SIGKILL']));
      ours = await serve(t, site, settings);
    },
  };

  let mostGroups = 0;
  let hookCalls = 0;
  let states = '';
  /** Does the same to two clones, from our server and from hgweb. */
  const onBoth = async (pair, what, command, ...args) => {
    const [mine, right] = await Promise.all(
      [ours, theirs].map(async ({ url }, i) => {
        const record = join(writeFiles(tempFolder(), { record: '' }), 'record');
        const options = ['--debug', ...flags([...RECORDING, `record.file=${record}`]), ...args];
        const output = await client(pair[i], command, ...options, `${url}r`, ...(command === 'clone' ? ['.'] : []));
        const groups = output.match(/^adding .* revisions$/gm) ?? [];
        mostGroups = Math.max(mostGroups, ...groups.map((group) => groups.filter((same) => same === group).length));
        const markers = evolving.length > 0 ? (await client(pair[i], 'debugobsolete')).split('\n').sort() : [];
        return {
          state: [await client(pair[i], ...STATE), ...markers].join('\n'),
          hooks: readFileSync(record, 'utf8').split('\n'),
        };
      }),
    );
    t.equal(mine.state, right.state, `${what}: ${command} ${args.join(' ')}`);
    states += `${mine.state}\n`;
    t.strictSame(mine.hooks, right.hooks, "the client's hooks see the same");
    hookCalls += mine.hooks.length - 1;
    const { code, output } = await tryHg(pair[0], ...CENSORING, 'verify', '-q');
    t.equal(code, 0, output || 'it passes hg verify');
    return pair;
  };
  const clone = (what, ...args) => onBoth([tempFolder(), tempFolder()], what, 'clone', '-U', ...args);
  const keysIn = async (clone) =>
    (await tryHg(clone, ...CENSORING, 'grep', '--diff', '-T', '{texts}', 'PASSWORD', 'keys')).stdout;

  const follower = await clone('at first');
  for (let round = 0; round < ROUNDS; round++) {
    const names = Object.keys(EVENTS);
    while (names.length > 0) {
      const [name] = names.splice(random.below(names.length), 1);
      await EVENTS[name]();
      const fresh = await clone(name);
      if (name === 'a censor') t.same(await keysIn(fresh[0]), await keysIn(fresh[1]));
      if (names.length % 3 === 1) await onBoth(follower, name, 'pull');
      if (names.length % 4 === 0) await onBoth(await clone(name, '-r', random.pick(served())), name, 'pull');
    }
  }
  t.match(await keysIn((await clone('at last'))[0]), new RegExp(`^(?!.*PASSWORD 0).*PASSWORD ${ROUNDS}`, 's'));
  t.ok(mostGroups > 1, `a changegroup was spliced: a file came in ${mostGroups} groups`);
  t.ok(hookCalls > 1000, `hooks ran ${hookCalls} times`);
  return states;
}
