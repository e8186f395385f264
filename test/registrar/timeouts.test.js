import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { makeRepo, nodesOf, tryHg } from '../support/hg.js';
import { ahead, OPEN } from '../support/mercurials.js';
import { application, serve, until } from '../support/servers.js';
import { extension, setUpBy } from '../support/stand-ins.js';

const repository = makeRepo([{ files: { a: 'a' } }]);
const NEVER = 'new Promise(() => {})';
const QUICK = ['web.deadline=1', 'web.send-timeout=1'];
const route = (method, handler) => `r.webroute({ method: '${method}', path: 'mine', permission: 'read' }, ${handler});`;
// Nearly all of the time is spent waiting.
t.jobs = 8;

t.test('a set-up that never ends leaves its extension out, or refuses if that is required', async (t) => {
  const sources = {
    import: `await ${NEVER};`,
    ...Object.fromEntries(
      ['uisetup', 'extsetup', 'reposetup'].map((phase) => [phase, `export const ${phase} = () => ${NEVER};`]),
    ),
  };
  const tries = Object.entries(sources).flatMap(([phase, source]) =>
    ['no', 'yes'].map(async (required) => {
      const config = [extension('stuck', source), `extensions.stuck:required=${required}`, ...QUICK];
      const get = await application({ repository, config });
      t.equal((await get('/log')).status, required === 'yes' ? 500 : 200, phase);
      t.match(get.logs[0].message, new RegExp(`^extension stuck is left out: .*${phase} did not finish in 10 s`));
    }),
  );
  await Promise.all(tries);
});

const HANGING = {
  'a command': [`r.webcommand('mine', () => ${NEVER});`, '/mine'],
  'a view': [`r.webcommand('mine', () => ({ view: 'v', data: 1, styles: { any: () => ${NEVER} } }));`, '/mine'],
  'a wrapper': [`r.wrapwebcommand('tags', async (orig, web) => (await orig(web), ${NEVER}));`, '/tags'],
  'a route': [route('GET', `() => ${NEVER}`), '/mine'],
  'a wire command': [`r.wirecommand('mine', () => ${NEVER}, { permission: 'pull' });`, '/?cmd=mine'],
  'a wire wrapper': [`r.wrapwirecommand('heads', () => ${NEVER});`, '/?cmd=heads'],
  'a guard': [`r.guard(() => ${NEVER});`, '/log'],
  'a list of groups': [`r.usergroups(() => ${NEVER});`, '/log', 'web.deny_read=@others'],
};
for (const [what, [body, path, ...more]] of Object.entries(HANGING)) {
  t.test(`${what} that never answers gives a 503, and the log names its extension and no other`, async (t) => {
    const innocent = setUpBy(`r.wrapwebcommand('tags', (orig, web) => orig(web));`, 'outer');
    const get = await application({ repository, config: [setUpBy(body, 'stuck'), innocent, ...QUICK, ...more] });
    t.equal((await get(path)).status, 503);
    t.match(get.logs, [{ extension: 'stuck', message: /extension stuck: .* did not finish in 1 s/ }]);
  });
}

t.test('a stream that stalls is cut', async (t) => {
  const stalls = `() => ({ status: 200, headers: {}, body: (async function* () { yield Buffer.of(1); await ${NEVER}; })() })`;
  const get = await application({ repository, config: [setUpBy(route('GET', stalls), 'stuck'), ...QUICK] });
  await t.rejects(get('/mine'), /took too long/);
  t.match(get.logs, [{ extension: 'stuck' }]);
});

t.test('the wait for a slow upload is not held against a route', async (t) => {
  const counts = `async (web) => { let n = 0; for await (const chunk of web.request.body) n += chunk.length; return { status: 200, headers: {}, body: String(n) }; }`;
  const get = await application({ repository, config: [setUpBy(route('PUT', counts)), ...QUICK] });
  async function* body() {
    for (let i = 0; i < 2; i++) yield await sleep(1200, Buffer.of(i));
  }
  t.has(await get('/mine', { method: 'PUT', body: body() }), { status: 200, text: '2' });
});

for (const workers of [0, 2]) {
  t.test(
    `a push returns whatever an afterpush does, and the others are still heard (${workers} workers)`,
    async (t) => {
      const repo = makeRepo([{}]);
      const listeners = { stuck: NEVER, odd: '7', silent: 'undefined', sound: "['heard']" };
      const extensions = Object.entries(listeners).map(([name, result]) =>
        setUpBy(`r.afterpush(() => ${result});`, name),
      );
      const server = await serve(t, repo, [...OPEN, ...extensions, 'web.deadline=4', `web.workers=${workers}`]);
      t.match(await tryHg(ahead(repo), 'push', server.url), { code: 0, output: 'remote: heard' });
      t.equal(nodesOf(repo, 'all()').length, 2);
      const named = () => server.stderr.match(/(?<="extension":")\w+/g) ?? [];
      await until(() => named().length >= 2);
      t.same(named(), ['stuck', 'odd']);
    },
  );
}

t.test('an extension that loops in a worker is named when that is ended', async (t) => {
  const repo = makeRepo([{}]);
  const loops = setUpBy(
    "r.afterpush(() => { for (;;); }); r.webcommand('mine', async () => { await null; for (;;); });",
    'loops',
  );
  const innocent = setUpBy("r.wrapwebcommand('mine', (orig, web) => orig(web));", 'outer');
  const server = await serve(t, repo, [...OPEN, loops, innocent, 'web.deadline=4']);
  const [pushed, page] = await Promise.all([tryHg(ahead(repo), 'push', server.url), server.get('/mine')]);
  t.same([pushed.code, page.status], [0, 503]);
  const named = () => server.stderr.match(/(?<=extension )\w+(?= kept a worker busy)/g) ?? [];
  await until(() => named().length > 0);
  t.same([...new Set(named())], ['loops']);
});

t.test('an error names its extension even from a function that was never registered', async (t) => {
  const FAULTS = {
    '/file/0': 'r.wrapfiles((tree) => ({ ...tree, list: () => null.x }));',
    '/raw-file/0/a':
      'r.wrapfiles((tree) => ({ ...tree, file: (path) => ({ ...tree.file(path), open: () => JSON.parse("{") }) }));',
    '/log?rev=mine()': "r.revsetpredicate('mine', () => () => null.x, { safe: true });",
    '/mine': "r.webcommand('mine', () => {}, { costly: () => null.x });",
  };
  for (const [path, body] of Object.entries(FAULTS)) {
    const get = await application({ repository, config: [setUpBy(body, 'careless')] });
    t.match([(await get(path)).status, get.logs], [500, [{ extension: 'careless' }]], path);
  }
});
