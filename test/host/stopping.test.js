import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { commit, flags, makeRepo, nodesOf, tempFolder, tryHg } from '../support/hg.js';
import { isRefused, MAIN, makeCertificate, serve, start, until } from '../support/servers.js';
import { extension, hgInBackground, setUpBy } from '../support/stand-ins.js';

const OPEN = ['web.allow-push=*', 'web.push_ssl=no'];

for (const [what, wait, timeout, landed] of [
  ['waits for', 'sleep 2', 30, 1],
  ['rolls back', 'sleep 600', 1, 0],
]) {
  t.test(`stopping ${what} a push whose client has left`, async (t) => {
    const begun = join(tempFolder(), 'begun');
    const repo = makeRepo([], { hgrc: `[hooks]\npretxnchangegroup = touch ${begun}; ${wait}` });
    const server = await serve(t, repo, [...OPEN, `web.stop-timeout=${timeout}`]);
    const client = hgInBackground(t, makeRepo([{ files: { a: 'a' } }]), 'push', server.url);
    await until(() => existsSync(begun));
    client.kill('SIGKILL');
    t.equal(await server.stop('SIGTERM'), 0);
    t.same([existsSync(join(repo, '.hg/store/journal')), nodesOf(repo, 'all()').length], [false, landed]);
  });
}

t.test('stopping ends though no log can be written and a worker never returns', async (t) => {
  const begun = join(tempFolder(), 'begun');
  const stuck = extension(
    'stuck',
    `import { writeFileSync } from 'node:fs'; export const extsetup = (r) => r.webcommand('spin', () => { writeFileSync('${begun}', ''); for (;;); });`,
  );
  const server = await serve(t, makeRepo([{}]), [
    stuck,
    'web.stop-timeout=1',
    'web.errorlog=/dev/full',
    'web.accesslog=/dev/full',
  ]);
  await server.get('/log');
  server.get('/spin').catch(() => {});
  await until(() => existsSync(begun));
  t.equal(await server.stop('SIGTERM'), 0);
});

t.test('a SIGHUP during the start is kept for later', async (t) => {
  const early = extension(
    'early',
    "import { isMainThread } from 'node:worker_threads'; export const extsetup = () => isMainThread && process.kill(process.pid, 'SIGHUP');",
  );
  const server = start(t, process.execPath, [MAIN, 'serve', '-R', makeRepo([{}]), '-p', '0', ...flags([early])]);
  await until(() => server.stderr.includes('the configuration was reloaded') || server.child.signalCode);
  t.equal(server.child.signalCode, null);
});

t.test('what is thrown outside a request is logged, and ends no worker', async (t) => {
  const stray = setUpBy(
    "let n = 0; r.webcommand('stray', () => { Promise.reject(new Error('one')); setTimeout(() => { throw new Error('two'); }); return { view: 'n', data: ++n }; });",
  );
  const server = await serve(t, makeRepo([{}]), [stray, 'web.workers=1']);
  await server.get('/json-stray?1');
  await until(() => server.stderr.includes('"one"') && server.stderr.includes('"two"'));
  t.equal((await server.get('/json-stray?2')).json, 2);
});

t.test("nothing that Mercurial, an extension or a hook prints or reads spoils a push's answer", async (t) => {
  const noisy = extension(
    'noisy',
    "import os\nprint('Status: 500\\r\\n\\r')\ndef hook(**more):\n    os.write(1, b'noise')\n",
    'py',
  );
  const repo = makeRepo([{}], {
    hgrc: '[ui]\ndebug = yes\n[hooks]\nprechangegroup = cat; echo shell\nchangegroup = python:noisy.hook',
  });
  const { url } = await serve(t, repo, [...OPEN, noisy]);
  for (const settings of [[], ['devel.legacy.exchange=bundle1']]) {
    const clone = cloneOf(url);
    commit(clone, { a: `${settings}` });
    t.has(await tryHg(clone, 'push', ...flags(settings)), { code: 0 });
  }
  t.equal(nodesOf(repo, 'all()').length, 3);
});

t.test('an LFS blob counts as ours only if the store has it whole', async (t) => {
  const shared = ['extensions.lfs=', 'lfs.track=**.bin', `lfs.usercache=${tempFolder()}`];
  const repo = makeRepo([{}]);
  const { url, get } = await serve(t, repo, [...OPEN, ...shared]);
  const clone = cloneOf(repo);
  commit(clone, { 'x.bin': 'large' }, ...flags(shared));
  t.has(await tryHg(clone, 'push', url, ...flags(shared)), { code: 0 });
  const objects = join(repo, '.hg/store/lfs/objects');
  const name = readdirSync(objects, { recursive: true }).find((path) => statSync(join(objects, path)).isFile());
  const wantsUpload = async () => {
    const body = JSON.stringify({ operation: 'upload', objects: [{ oid: name.replace('/', ''), size: 5 }] });
    const { json } = await get('/.git/info/lfs/objects/batch', {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/vnd.git-lfs+json' },
    });
    return 'actions' in json.objects[0];
  };
  t.equal(await wantsUpload(), false);
  writeFileSync(join(objects, name), 'LARGE');
  t.equal(await wantsUpload(), true);
});

const { key, certificate } = await makeCertificate();
appendFileSync(key, readFileSync(certificate));
const SCHEMES = {
  http: { settings: [], upgrade: (socket) => socket },
  https: {
    settings: [`web.certificate=${key}`],
    upgrade: (socket) => connectTls({ socket, ca: readFileSync(certificate), servername: 'localhost' }),
  },
};

for (const [scheme, { settings, upgrade }] of Object.entries(SCHEMES)) {
  t.test(`stopping answers a connection that has yet to ask, and waits for no silent one (${scheme})`, async (t) => {
    // A stop that waited this long would outlast the test's own timeout.
    const server = await serve(t, makeRepo([{ files: { a: 'content' } }]), [...settings, 'web.stop-timeout=3600'], {
      connect: { ca: readFileSync(certificate) },
    });
    const { port } = new URL(server.url);
    const open = () => connect(port, '127.0.0.1').on('error', () => {});
    const [late, silent, silentAfterHandshake] = [open(), open(), upgrade(open()).on('error', () => {})];
    // The server accepts connections in order, so it has those three once it has answered on a fourth.
    t.equal((await server.get('/raw-file/tip/a')).status, 200);

    const stopped = server.stop('SIGTERM');
    await until(() => isRefused(port, '127.0.0.1'), 'it stops listening');
    const asking = upgrade(late);
    asking.write('GET /raw-file/tip/a HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n');
    t.match(await text(asking), /^HTTP\/1.1 200 .*\r\n\r\ncontent$/s);
    t.equal(await stopped, 0);
    for (const socket of [silent, silentAfterHandshake]) socket.destroy();
  });
}
