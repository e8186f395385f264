import { existsSync, readdirSync, statfsSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import { commit, flags, hg, makeRepo, nodesOf, tempFolder, tryHg, tryPlainHg } from '../support/hg.js';
import { ahead, figuresOf, mercurialsOf, OPEN } from '../support/mercurials.js';
import { randomSource } from '../support/random.js';
import { firstLine, hgServe, inMountNamespace, MAIN, serve, start, until } from '../support/servers.js';

const ONE = [{ files: { a: 'a' } }];
const journalOf = (repo) => join(repo, '.hg/store/journal');

t.test('only the journal of our own process is rolled back, and that at once', async (t) => {
  const repo = makeRepo(ONE);
  const journal = journalOf(repo);
  const clone = ahead(repo);
  const dies = 'hooks.pretxnchangegroup=kill -9 $PPID';
  t.has(await tryHg(clone, 'push', (await serve(t, repo, [...OPEN, dies])).url), { code: 255 });
  await until(() => !existsSync(journal));
  await tryPlainHg(repo, 'pull', ...flags([dies]), clone);
  const server = await serve(t, repo, OPEN);
  t.has(await tryHg(clone, 'push', server.url), { code: 255 });
  await until(() => server.stderr.includes('abandoned transaction'));
  t.ok(existsSync(journal));
});

t.test("another program's journal stays, even if one of our processes dies beside it", async (t) => {
  const repo = makeRepo(ONE);
  await tryPlainHg(repo, 'pull', ...flags(['hooks.pretxnchangegroup=kill -9 $PPID']), ahead(repo));
  const spool = tempFolder();
  const server = await serve(t, repo, OPEN, { env: { TMPDIR: spool } });
  const socket = connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
  t.teardown(() => socket.destroy());
  socket.write('POST /?cmd=unbundle&heads=666f726365 HTTP/1.1\r\nHost: x\r\nContent-Length: 1000\r\n\r\nHG10UN');
  const spooled = () => readdirSync(spool).filter((name) => name.startsWith('hg-unbundle-'));
  await until(() => spooled().length === 1);

  process.kill(mercurialsOf(server)[0], 'SIGKILL');
  await until(() => spooled().length === 0, 'its temporary file is removed');
  await until(async () => (await figuresOf(server))['processes{state="idle"}'] === 1, 'a second one has looked');
  t.ok(existsSync(journalOf(repo)));
});

t.test('a push that died with the whole server is rolled back by the next one', async (t) => {
  const repo = makeRepo(ONE);
  const clone = ahead(repo);
  const pidFile = join(tempFolder(), 'pid');
  const { url } = await serve(t, repo, [...OPEN, `hooks.pretxnchangegroup=kill -9 $(cat ${pidFile}) $PPID`], {
    args: ['--pid-file', pidFile],
  });
  t.has(await tryHg(clone, 'push', url), { code: 255 });
  t.ok(existsSync(journalOf(repo)));
  t.has(await tryHg(clone, 'push', (await serve(t, repo, OPEN)).url), { code: 0 });
  t.same([hg(repo, 'verify', '-q'), nodesOf(repo, 'all()')], ['', nodesOf(clone, 'all()')]);
});

t.test('the mark changes nothing that a pusher or an operator sees', async (t) => {
  const repo = makeRepo(ONE);
  const clone = ahead(repo);
  for (const hook of ['prechangegroup', 'pretxnchangegroup']) {
    const settings = ['web.allow-push=*', 'web.push_ssl=no', `hooks.${hook}=false`];
    const [ours, theirs] = [await serve(t, repo, settings), await hgServe(t, repo, settings)];
    const said = async ({ url }) => (await tryHg(clone, 'push', url)).output.replace(url, '');
    t.equal(await said(ours), await said(theirs), hook);
  }
  t.has(await tryHg(clone, 'push', (await serve(t, repo, OPEN)).url), { code: 0 });
  hg(repo, 'rollback', '--force');
  t.same([hg(repo, 'verify', '-q'), nodesOf(repo, 'all()').length], ['', 1]);
});

t.test('a push that fills the disk, at whichever point, does not block the next', async (t) => {
  const [source, disk] = [makeRepo(ONE), tempFolder()];
  const large = cloneOf(source);
  commit(large, { large: randomSource(1).bytes(200_000), other: 'x' });
  // The small disk exists only for the server, and for us through its /proc entry.
  const script = `mount -t tmpfs -o size=1m tmpfs ${disk}; cp -a ${source}/.hg ${disk}; exec "$@"`;
  const command = [process.execPath, MAIN, 'serve', '-R', disk, '-p', '0', '--print-url', ...flags(OPEN)];
  const server = start(t, 'unshare', inMountNamespace(script, command));
  const url = await firstLine(server);
  const inside = `/proc/${server.child.pid}/root${disk}`;
  const PAGE = 4096;

  for (const pagesLeft of [0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 30]) {
    const filler = join(inside, 'filler');
    writeFileSync(filler, '');
    const { bavail, bsize } = statfsSync(inside);
    writeFileSync(filler, Buffer.alloc(bavail * bsize - pagesLeft * PAGE));
    t.not((await tryHg(large, 'push', '--force', url)).code, 0, `${pagesLeft} pages are too few`);
    if (pagesLeft === 30) await until(() => !existsSync(journalOf(inside)), 'it is rolled back at once');
    writeFileSync(filler, '');
    t.has(await tryHg(ahead(source, `small${pagesLeft}`), 'push', '-q', '--force', url), { code: 0 }, 'the next works');
  }
  t.has(await tryHg(large, 'push', '--force', url), { code: 0 });
  t.match(hg(cloneOf(url), 'verify'), 'checked 13 changesets');
});
