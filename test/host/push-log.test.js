import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { configure, flags, hg, makeRepo, nodeOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { ahead, awaiting, OPEN } from '../support/mercurials.js';
import { lineOf, metricsOf, passwordFile, requestsIn, serve, until, withLogin } from '../support/servers.js';
import { hgInBackground, setUpBy } from '../support/stand-ins.js';

const BUNDLE1 = flags(['devel.legacy.exchange=bundle1']);
const hooks = join(
  writeFiles(tempFolder(), {
    'hooks.py': `from mercurial import error
def abort(**_): raise error.Abort(b'ask the release manager')
def crash(**_): raise ValueError('a bug')
`,
  }),
  'hooks.py',
);

const pushesOf = (server) => requestsIn(server.stderr).filter(({ outcome }) => outcome);

/** Runs `hg push`, and gives its exit code with the line of its bundle, or else of its last key. */
async function pushed(server, clone, url = server.url, ...args) {
  const before = requestsIn(server.stderr).length;
  const { code } = await tryHg(clone, 'push', url, ...args);
  await server.get(`/robots.txt?after${before}.`);
  await lineOf(server, `after${before}.`);
  const writes = requestsIn(server.stderr).filter(({ outcome }, i) => outcome && i >= before);
  return { code, ...(writes.findLast(({ command }) => command === 'unbundle') ?? writes.at(-1)) };
}

t.test('a push that Mercurial refuses is logged with the hook, or with its message', async (t) => {
  const repo = makeRepo([{}]);
  const [server, clone] = [await serve(t, repo, OPEN), ahead(repo)];
  const under = (hgrc, ...args) => {
    writeFiles(repo, { '.hg/hgrc': hgrc });
    return pushed(server, clone, server.url, ...args);
  };
  const refused = (reason, error) => ({
    status: 200,
    lane: 'wire',
    outcome: 'refused',
    reason,
    ...(error && { error }),
  });

  const frozen = '[hooks]\npretxnchangegroup.a = true\npretxnchangegroup.freeze = false';
  t.match(await under(frozen), refused('hook:pretxnchangegroup.freeze', 'exited with status 1'));
  t.match(await under(frozen, ...BUNDLE1), refused('hook:pretxnchangegroup.freeze'));
  t.match(
    await under(`[hooks]\npretxnopen.py = python:${hooks}:abort`),
    refused('hook:pretxnopen.py', 'release manager'),
  );
  t.match(await under('[server]\nbundle1 = no', ...BUNDLE1), refused('rejected', 'bundle2'));
  t.match(await under(`[hooks]\npretxnclose = python:${hooks}:crash`), {
    status: 500,
    outcome: 'failed',
    reason: 'internal',
  });

  const accepted = await under('[hooks]\nchangegroup.late = false');
  t.has(
    accepted,
    { code: 0, command: 'unbundle', outcome: 'accepted' },
    'a hook that fails after the commit refuses nothing',
  );
  t.equal(accepted.reason, undefined);

  hg(clone, 'bookmark', 'mark');
  const noMarks = '[hooks]\nprepushkey.marks = test "$HG_NAMESPACE" != bookmarks';
  for (const args of [[], BUNDLE1])
    t.match(await under(noMarks, '-B', 'mark', ...args), refused('hook:prepushkey.marks'));
  t.has(await under('', '-B', 'mark', ...BUNDLE1), { command: 'pushkey', outcome: 'accepted' });

  const metrics = await metricsOf(server);
  for (const outcome of ['accepted', 'refused', 'failed']) {
    const lines = pushesOf(server).filter((line) => line.outcome === outcome);
    t.equal(metrics[`hgweb_pushes_total{outcome="${outcome}"}`], lines.length, outcome);
  }
  t.equal(metrics['hgweb_refusals_total{reason="hook"}'], 5);
});

t.test('a push that the rules refuse says which, and counts in the lane of hg', async (t) => {
  const repo = makeRepo([{}]);
  const settings = [`web.htpasswd=${await passwordFile('ann', 'bob')}`, 'web.metrics-allow=127.0.0.1'];
  const [server, clone] = [await serve(t, repo, settings), ahead(repo)];
  const as = async (url) => {
    const { outcome, reason, lane } = await pushed(server, clone, url);
    t.equal(lane, 'wire');
    return [outcome, reason];
  };
  t.same(await as(server.url), ['refused', 'https-required']);
  configure(repo, '[web]\npush_ssl = no');
  t.same(await as(server.url), ['refused', 'not-permitted'], 'nobody may push');
  configure(repo, 'allow-push = ann');
  t.same(await as(server.url), ['refused', 'no-login']);
  t.same(await as(withLogin(server.url, 'bob')), ['refused', 'not-permitted']);
  t.same(await as(server.url.replace('://', '://ann:guess@')), ['refused', 'wrong-password']);
  t.same(await as(withLogin(server.url, 'ann')), ['accepted', undefined]);
  const metrics = await metricsOf(server);
  t.notMatch(Object.keys(metrics).join(), 'lane="page",status');
  t.ok(metrics.hgweb_login_failures_total > 0);
});

t.test('a push that loses a race, or that a wrapper refuses, is not logged as accepted', async (t) => {
  const repo = makeRepo([{}]);
  const refusing = setUpBy("r.wrapwirecommand('pushkey', () => '0\\nnot on Fridays\\n');");
  const server = await serve(t, repo, [...OPEN, refusing]);
  const [first, second] = [ahead(repo, 'First'), ahead(repo, 'Second')];
  configure(second, `[hooks]\npreoutgoing = hg -R ${first} push ${server.url}`);
  t.has(await pushed(server, second), { outcome: 'refused', reason: 'push-race' });
  await server.get('/?cmd=pushkey&namespace=bookmarks&key=a&old=&new=', { method: 'POST' });
  t.has(await lineOf(server, 'pushkey'), { outcome: 'refused', reason: 'rejected', error: 'not on Fridays' });
});

t.test('a push whose client has left is logged with what became of it', async (t) => {
  const [repo, signs] = [makeRepo([{}]), tempFolder()];
  configure(repo, `[hooks]\npretxnchangegroup = touch ${signs}/begun; ${awaiting(signs, 'go')}`);
  const [server, clone] = [await serve(t, repo, OPEN), ahead(repo)];
  hg(clone, 'bundle', '--base', '0', 'bundle');
  const bundle = readFileSync(join(clone, 'bundle'));
  const socket = connect(new URL(server.url).port, '127.0.0.1');
  const force = Buffer.from('force').toString('hex');
  socket.write(`POST /?cmd=unbundle&heads=${force} HTTP/1.1\r\nHost: x\r\nContent-Length: ${bundle.length}\r\n\r\n`);
  socket.write(bundle.subarray(0, 40));
  await until(async () => (await metricsOf(server)).hgweb_mercurial_requests_total === 1);
  socket.resetAndDestroy();
  t.has(await lineOf(server, force), { status: 499, outcome: 'failed', reason: 'client-left' });

  const client = hgInBackground(t, clone, 'push', server.url);
  await until(() => existsSync(join(signs, 'begun')));
  client.kill('SIGKILL');
  await until(() => client.signalCode);
  await server.get('/robots.txt');
  writeFiles(signs, { go: '' });
  await until(() => pushesOf(server).length === 2);
  t.has(pushesOf(server)[1], { status: 499, outcome: 'accepted', address: '127.0.0.1' });
  t.equal(nodeOf(repo, 'tip'), nodeOf(clone, 'tip'));
});

t.test('a pull that a hook refuses names the hook too', async (t) => {
  const server = await serve(t, makeRepo([{}], { hgrc: '[hooks]\npreoutgoing.embargo = false' }));
  t.not((await tryHg('.', 'clone', server.url, join(tempFolder(), 'clone'))).code, 0);
  const { reason, outcome } = await lineOf(server, 'getbundle');
  t.same([reason, outcome], ['hook:preoutgoing.embargo', undefined]);
});
