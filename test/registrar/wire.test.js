import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { inflateSync } from 'node:zlib';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { commit, flags, hg, makeRepo, nodeOf, nodesOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { ahead, figuresOf, OPEN } from '../support/mercurials.js';
import { application, hgweb, serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

/** Who answers, and how the client sends its arguments. */
const SITES = {
  'we answer': [],
  'Mercurial answers, and arguments are posted': ['web.handover=yes', 'experimental.httppostargs=yes'],
};

/** Teaches the real client `hg call URL NAME:KEY=VALUE…`. It sends several calls as one batch. */
const CLIENT = flags([
  `extensions.call=${writeFiles(tempFolder(), {
    'call.py': `from mercurial import hg, registrar
cmdtable = {}
@registrar.command(cmdtable)(b'call', [], b'', norepo=True)
def call(ui, url, *words):
    peer = hg.peer(ui, {}, url)
    parts = [word.split(b':', 1) for word in words]
    calls = [(name, dict([rest[0].split(b'=', 1)] if rest else [])) for name, *rest in parts]
    if len(calls) > 1:
        answers = peer._submitbatch(calls)
    else:
        answers = [peer._call(calls[0][0], **{key.decode(): value for key, value in calls[0][1].items()})]
    ui.write(b'|'.join([b'%d' % bool(peer.capable(b'describe')), *answers]))
`,
  })}/call.py`,
]);
const call = (url, ...words) => tryHg('.', ...CLIENT, 'call', url, ...words);

const ADDED = `r.capabilities(() => ['describe']);
  r.wirecommand('describe', (web) => {
    const changeset = web.repo.lookup(web.params.get('key'));
    if (!changeset) throw web.error('not-found', 'no such thing');
    return changeset.description;
  }, { args: 'key', permission: 'pull' });
  r.wirecommand('echo', (web) => web.params.get('text') ?? 'silence', { args: 'text?', permission: 'pull' });
  r.wirecommand('tags', () => 'not the page', { permission: 'pull' });
  r.wirecommand('write', () => 'written', { permission: 'push' });`;

for (const [site, settings] of Object.entries(SITES)) {
  t.test(`hg calls an added command, alone and in a batch, where ${site}`, async (t) => {
    const repo = makeRepo([{ message: 'a;b=c,d:é' }, { message: 'Secret' }]);
    hg(repo, 'phase', '-fs', '1');
    const { url, get } = await serve(t, repo, [setUpBy(ADDED), 'web.view=all', ...settings]);
    t.has(await call(url, 'describe:key=0'), { output: '1|a;b=c,d:é' });
    t.has(await call(url, 'describe:key=0', 'heads', 'echo:text=x;&=%+', 'echo', 'tags'), {
      output: `1|a;b=c,d:é|${nodeOf(repo, 0)}\n|x;&=%+|silence|not the page`,
    });
    t.has(await call(url, 'tags'), { output: '1|not the page' });
    t.match(await call(url, 'describe:key=1'), { output: /404: no such thing/ }, 'it sees only what may be pulled');
    t.match(await call(url, 'heads', 'describe'), { output: /400: the argument key is missing/ });
    t.match((await get('/?cmd=hello')).text, /^capabilities: .* describe\n$/);
    t.match((await get('/?cmd=tags')).headers, { 'content-type': 'text/html' });
    t.equal((await get('/?cmd=tags', { method: 'POST' })).text, 'not the page');
  });

  t.test(`a wrapper of getbundle sees each call once, and may change or refuse it, where ${site}`, async (t) => {
    const repo = makeRepo(Array.from({ length: 120 }, () => ({ files: { a: randomBytes(3000).toString('hex') } })));
    const wrapper = setUpBy(`r.wrapwirecommand('getbundle', async (orig, web) => {
        if (web.request.headers['x-do'] === 'refuse') throw web.error('forbidden', 'no clones today');
        if (web.request.headers['x-do'] === 'shorten') return orig(web.with({ heads: web.repo.changeset(2).node }));
        const answer = await orig(web);
        web.log('info', 'wrapped', { heads: web.params.get('heads'), answered: answer.status });
        return web.request.headers['x-do'] === 'drop' ? { status: 403, body: 'dropped' } : answer;
      });
      r.afterrequest(({ command, cached, log }) => command === 'getbundle' && log('info', 'sent', { cached }));`);
    const server = await serve(t, repo, [wrapper, 'web.max-streams=1', 'web.max-handovers=1', ...settings]);
    const logged = (message) =>
      server.stderr
        .split('\n')
        .filter((line) => line.includes(`"msg":"${message}"`))
        .map((line) => JSON.parse(line));
    const clone = async () => {
      const folder = join(tempFolder(), 'clone');
      t.has(await tryHg('.', 'clone', '-qU', server.url, folder), { code: 0 });
      t.same(nodesOf(folder, 'all()'), nodesOf(repo, 'all()'));
      return folder;
    };
    await clone();
    await tryHg(await clone(), 'pull');
    await until(() => logged('sent').length === 3);
    t.same(
      logged('wrapped').map(({ heads, answered }) => [heads, answered]),
      [0, 1, 2].map(() => [nodeOf(repo, 'tip'), 200]),
    );
    t.equal(logged('sent')[1].cached, settings.length === 0, 'what we have kept still serves');

    const bundle = (what) =>
      server.get('/?cmd=getbundle&bundlecaps=HG20,bundle2=changegroup%253D02', { headers: { 'x-do': what } });
    t.match(await bundle('refuse'), { status: 403, text: 'no clones today' });
    const short = makeRepo();
    hg(short, 'unbundle', join(writeFiles(tempFolder(), { hg: inflateSync((await bundle('shorten')).bytes) }), 'hg'));
    t.same(nodesOf(short, 'all()'), nodesOf(repo, ':2'));
    for (let round = 0; round < 3; round++) t.has(await bundle('drop'), { status: 403, text: 'dropped' });
    await clone();
  });

  t.test(`wrappers chain, and see the calls of a batch, cache hits and pushes, where ${site}`, async (t) => {
    const repo = makeRepo([{}]);
    const adding = (mark) => `r.wrapwirecommand('lookup', async (orig, web) => (await orig(web)).trim() + '${mark}');`;
    const pushes = `r.wrapwirecommand('unbundle', (orig, web) => {
      if (web.repo.tip.rev > 0) throw web.error('forbidden', 'one push is enough');
      return orig(web);
    });`;
    const wrappers = [setUpBy(adding('a'), 'first'), setUpBy(adding('b') + pushes, 'second')];
    const { url, get } = await serve(t, repo, [...wrappers, ...OPEN, ...settings]);
    const found = `1 ${nodeOf(repo, 0)}ab`;
    t.same([(await get('/?cmd=lookup&key=0')).text, (await get('/?cmd=lookup&key=0')).text], [found, found]);
    t.has(await call(url, 'lookup:key=0', 'known:nodes='), { output: `0|${found}|` });
    t.match(await call(url, 'heads', 'batch:cmds=lookup key=0'), { output: /400: batch cannot be part of a batch/ });

    const clone = cloneOf(repo);
    const pushed = commit(clone, { large: randomBytes(1 << 20) });
    t.has(await tryHg(clone, 'push', url), { code: 0 });
    commit(clone, { large: randomBytes(1 << 20) });
    t.match(await tryHg(clone, 'push', url), { output: /403: one push is enough/ });
    t.equal(nodeOf(repo, 'tip'), pushed);
  });

  t.test(`a guard hears of each call of a batch, with its permission, where ${site}`, async (t) => {
    const repo = makeRepo([{}]);
    const guard = setUpBy(`r.guard((web, { command, via, permission }) =>
      permission !== 'push' && (command !== 'lookup' || via !== 'batch'));`);
    const { url, get } = await serve(t, repo, [guard, ...OPEN, ...settings]);
    t.equal(nodeOf(cloneOf(url), 'tip'), nodeOf(repo, 'tip'));
    t.match(await call(url, 'heads', 'lookup:key=0'), { output: /403/ });
    const key = `pushkey namespace=bookmarks,key=b,old=,new=${nodeOf(repo, 0)}`;
    t.equal((await get(`/?cmd=batch&cmds=${encodeURIComponent(key)}`, { method: 'POST' })).status, 403);
    t.equal(hg(repo, 'bookmarks', '-q'), '');
  });
}

t.test('a guard or a wrapper costs a long batch few trips to Mercurial, and none of its order', async (t) => {
  const repo = makeRepo([{}]);
  hg(repo, 'bookmark', '-r0', 'a=b,c;d');
  const seeing = setUpBy(`${ADDED} r.guard(() => true);`);
  const server = await serve(t, repo, [seeing, 'web.handover=yes', 'web.metrics-allow=127.0.0.1']);
  const cmds = [...Array(1500).fill('lookup key=a:eb:oc:sd'), 'echo text=x', 'listkeys namespace=bookmarks'].join(';');
  const body = `cmds=${encodeURIComponent(cmds)}`;
  const headers = { 'x-hgargs-post': `${body.length}` };
  const { text } = await server.get('/?cmd=batch', { method: 'POST', headers, body });
  const node = nodeOf(repo, 0);
  t.same(text.split(';'), [...Array(1500).fill(`1 ${node}\n`), 'x', `a:eb:oc:sd\t${node}`]);
  t.equal((await figuresOf(server)).requests_total, 3);
});

t.test('a careless wrapper harms no other request', async (t) => {
  const repo = makeRepo(Array.from({ length: 3 }, () => ({ files: { a: randomBytes(1 << 20).toString('hex') } })));
  const careless = setUpBy(`r.wrapwirecommand('getbundle', async (orig, web) => {
    const what = web.request.headers['x-do'];
    if (what === 'forget') return orig(web).then(() => web.log('info', 'late')), { status: 403, body: '' };
    const answer = await orig(web);
    if (what === 'change') answer.headers['x-changed'] = 'yes';
    return what === 'stall' ? new Promise(() => {}) : answer;
  });`);
  const server = await serve(t, repo, [careless, 'web.max-streams=1', 'web.deadline=2']);
  const bundle = (what, query = '') =>
    server.get(`/?cmd=getbundle&bundlecaps=HG20,bundle2=changegroup%253D02${query}`, { headers: { 'x-do': what } });

  t.equal((await bundle('forget')).status, 403);
  await until(() => server.stderr.includes('"msg":"late"'));
  t.equal((await bundle('stall')).status, 503);
  t.equal((await bundle('nothing')).status, 200, 'the one stream is free again');

  const polls = [];
  for (const what of ['change', 'change', 'nothing']) polls.push((await bundle(what, '&cg=0')).headers['x-changed']);
  t.same(polls, ['yes', 'yes', undefined]);
});

t.test('the time that a push takes does not count against its wrapper', async (t) => {
  const repo = makeRepo([{}], { hgrc: '[hooks]\npretxnchangegroup = sleep 1.5' });
  const wrapper = setUpBy("r.wrapwirecommand('unbundle', (orig, web) => orig(web));");
  const { url } = await serve(t, repo, [wrapper, 'web.deadline=1', ...OPEN]);
  t.has(await tryHg(ahead(repo), 'push', url), { code: 0 });
});

t.test('an added command keeps to its permission, in a batch too, and is listed', async (t) => {
  const repository = makeRepo();
  const get = await application({ repository, config: [setUpBy(ADDED), 'web.allow-push=ann', 'web.push_ssl=no'] });
  for (const query of ['cmd=write', 'cmd=batch&cmds=write+']) {
    const requests = [{ user: 'ann' }, { method: 'POST' }, { method: 'POST', user: 'ann' }];
    const answers = await Promise.all(requests.map((request) => get(`/?${query}`, request)));
    t.match(answers, [{ status: 405 }, { status: 401 }, { status: 200, text: 'written' }], query);
  }
  const closed = await application({ repository, config: [setUpBy(ADDED), 'web.allow-pull=no'] });
  t.equal((await closed('/?cmd=echo')).status, 401);
  const { stdout } = await hgweb(['extensions', '-R', repository, '--config', setUpBy(ADDED)]);
  t.match(stdout, 'adds the wire command describe key (pull)');
});

t.test('an added command reads the body that follows its arguments, and may answer with bytes', async (t) => {
  const copy = "r.wirecommand('copy', (web) => ({ status: 200, body: web.request.body }), { permission: 'push' });";
  const { get } = await serve(t, makeRepo(), [setUpBy(copy), ...OPEN]);
  const bytes = randomBytes(1 << 20);
  const body = Buffer.concat([Buffer.from('a=b'), bytes]);
  const answer = await get('/?cmd=copy', { method: 'POST', headers: { 'x-hgargs-post': '3' }, body });
  t.same([answer.headers['content-type'], answer.bytes.equals(bytes)], ['application/mercurial-0.1', true]);
});

t.test('each mistake gets a line in the log', async (t) => {
  const repository = makeRepo();
  const mistakes = {
    "r.wirecommand('x', () => '')": /"x" must declare the permission pull or push/,
    "r.wirecommand('x y', () => '', { permission: 'pull' })": /cannot be the name of a wire command/,
    "r.wirecommand('x', () => '', { permission: 'pull', args: ['a'] })": /must declare its arguments as text/,
    "r.wirecommand('heads', () => '', { permission: 'pull' })": /"heads" is registered already/,
    "r.wrapwirecommand('getlfile', (orig, web) => orig(web))": /"getlfile", which is not one of .*getbundle/,
    "r.wirecommand('x', () => 1, { permission: 'pull' })": /the wire command "x" returned a number; expected text/,
    "r.wrapwirecommand('heads', async (orig, web) => { await orig(web); })": /wrapper of .*"heads" returned nothing/,
  };
  for (const [body, message] of Object.entries(mistakes)) {
    const get = await application({ repository, config: [setUpBy(body)] });
    for (const command of ['x', 'heads']) await get(`/?cmd=${command}`);
    t.match(get.logs, [{ message }]);
  }
});
