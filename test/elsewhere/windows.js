/** The server on Windows' Node, under wine. docs/CONTRIBUTING.md says how to run it. */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { assertSameAnswers, encodePath } from '../support/compare.js';
import { awkwardRepo, cloneOf, LONG_PATH } from '../support/fixtures.js';
import { addHistory, flags, makeRepo, nodeOf, nodesOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { ahead, OPEN } from '../support/mercurials.js';
import { randomSource } from '../support/random.js';
import { application, basic, configFile, passwordFile, until } from '../support/servers.js';
import { dos, PROFILE, PROGRAM_DATA, WINDOWS_HG, windowsHgweb, windowsServer, wine } from '../support/wine.js';

const ONE = [{ files: { a: 'a' } }];
/** The Mercurial under wine may be one without zstd. */
const ZLIB = { settings: ['format.revlog-compression=zlib'] };
const RULE = '[web]\r\nallow_read = ann\r\n';
const CGI = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', PATH_INFO: '/json-tags' };

const siteOf = (text) => ['--web-conf', dos(configFile(text.replaceAll('\n', '\r\n')))];
const statusUnderCgi = async (args, env) =>
  Number(/^Status: (\d+)/.exec((await windowsHgweb(['cgi', ...args], { env: { ...CGI, ...env } })).stdout)?.[1]);

t.test('[paths] and [collections] take drives, backslashes, stars and variables', async (t) => {
  const top = tempFolder();
  for (const path of ['team/one', 'team/one/inner', 'with space/two']) makeRepo([], { at: join(top, path) });
  const published = async (text) => {
    const { stdout } = await windowsHgweb(['check', ...siteOf(text)], { env: { Repos: dos(top) } });
    return Array.from(stdout.matchAll(/^(\S.*) -> /gm), ([, name]) => name);
  };
  const both = ['/team/one', '/with space/two'];
  t.same(await published(`[paths]\n/ = ${dos(top)}\\*`), both);
  t.same(await published(`[paths]\n/ = Z:${top}/*`), both);
  t.same(await published('[paths]\nx = %REPOS%\\team\\**'), ['/x/one', '/x/one/inner']);
  t.same(await published('[paths]\nx = $repos\\with space\\*\ny = "${Repos}\\with space\\two"'), ['/x/two', '/y']);
  t.same(await published(`[collections]\n${dos(top)} = ${dos(top)}\\`), both);
  t.same(await published(`[collections]\n${dos(top)}\\ = %repos%`), both);
});

t.test('a rule holds in each file that Mercurial reads', async (t) => {
  const repo = ['-R', dos(makeRepo(ONE))];
  const [home, listed] = [tempFolder(), tempFolder()];
  const python = writeFiles(tempFolder(), { 'python.exe': '', 'Scripts/hg.bat': '' });
  const installed = writeFiles(tempFolder(), { 'hg.exe': '' });
  const onPath = { WINEPATH: dos(join(python, 'Scripts')) };
  const key = 'HKLM\\SOFTWARE\\Mercurial';
  wine('reg', 'add', key, '/ve', '/d', `${dos(listed)};${dos(join(listed, 'sub/mercurial.ini'))}`, '/f');
  t.teardown(() => wine('reg', 'delete', key, '/f'));
  const args = [...repo, ...flags([`web.hg=${dos(join(installed, 'hg'))}`])];
  const env = { ...onPath, HOME: dos(home) };

  t.equal(await statusUnderCgi(args, env), 200);
  for (const [folder, ...names] of [
    [PROFILE, 'mercurial.ini', '.hgrc'],
    [PROGRAM_DATA, 'Mercurial/mercurial.ini', 'Mercurial/hgrc', 'Mercurial/hgrc.d/a.rc'],
    [installed, 'mercurial.ini', 'hgrc.d/a.rc', 'defaultrc/a.rc'],
    [python, 'mercurial.ini', 'Scripts/mercurial.ini'],
    [listed, 'a.rc', 'sub/mercurial.ini'],
  ]) {
    for (const name of names) {
      writeFiles(folder, { [name]: RULE });
      t.equal(await statusUnderCgi(args, env), 401, join(folder, name));
      rmSync(join(folder, name));
    }
  }
  writeFiles(home, { 'own.rc': RULE });
  t.equal(await statusUnderCgi(repo, { HGRCPATH: `C:\\none;${dos(home)}` }), 401, 'HGRCPATH');
});

t.test("under IIS's CGI, a page is found below the script's name", async (t) => {
  const site = siteOf(`[paths]\nr = ${dos(makeRepo(ONE))}`);
  const env = {
    SERVER_SOFTWARE: 'Microsoft-IIS/10.0',
    SCRIPT_NAME: '/hg/hgweb.cgi',
    PATH_INFO: '/hg/hgweb.cgi/r/rev/0',
  };
  t.equal(await statusUnderCgi(site, env), 200);
});

t.test('pages, archives and clones are those of Linux, on a worker too, and downloads are kept', async (t) => {
  const noise = randomSource(1).bytes(400_000).toString('hex');
  const repo = addHistory(cloneOf(awkwardRepo(), [], '--pull', '-U'), [{ files: { noise } }]);
  const settings = ['web.allow-archive=gz zip', 'web.name=x'];
  const { get, url, errors } = await windowsServer(t, ['-R', `file:///Z:${repo}`, ...flags(settings)]);
  await assertSameAnswers(t, get, await application({ repository: repo, config: settings }), [
    ...['/json-log?revcount=30', '/json-file/tip', '/json-tags', '/raw-rev/11', '/raw-annotate/12/src/main.py'],
    ...[`/raw-file/12/${encodePath(LONG_PATH)}`, '/archive/tip.zip', '/archive/tip.tar.gz', '/archive/tip.tar.gz'],
    ...['/static/hgweb.css', '/json-grep/tip?q=step'],
  ]);
  // Not compared in full, as it has the server's own address.
  t.match(await get('/'), { status: 200, text: 'noise' });
  for (const way of ['--pull', '--stream', '--pull']) {
    addHistory(repo, [{ files: { noise: noise + nodeOf(repo, 'tip') } }]);
    const clone = cloneOf(url, [], '-U', way);
    t.same(nodesOf(clone, 'all()'), nodesOf(repo, 'all()'), way);
    t.has(await tryHg(clone, 'verify', '-q'), { code: 0 });
  }
  const kept = readdirSync(join(PROFILE, 'AppData/Local/hgweb/downloads'));
  t.ok(kept.filter((name) => !name.includes('.')).length >= 3);
  t.notMatch(errors(), /"level":[45]0/);
});

t.test('no other spelling of a name gets round a rule, or reaches what is not published', async (t) => {
  const top = tempFolder();
  const parent = makeRepo([], { at: join(top, 'parent') });
  const node = nodeOf(makeRepo([{ files: { secret: 'secret' } }], { at: join(parent, 'private') }), 0);
  makeRepo([{ files: { secret: 'secret' } }], { at: join(parent, '.hg/patches') });
  const own = writeFiles(tempFolder(), {
    'static/open.txt': 'open',
    'static/.htpasswd': 'secret',
    'guard.mjs': "export const extsetup = (r) => r.guard((web) => web.name !== 'closed');",
  });
  const { get } = await windowsServer(
    t,
    siteOf(`[paths]\nparent = ${dos(parent)}\nclosed = ${dos(parent)}\\private
[extensions]\nguard = ${dos(own)}\\guard.mjs\n[web]\nallow-archive = gz\narchivesubrepos = yes\nstatic = ${dos(own)}\\static`),
  );
  for (const name of [
    'closed',
    'CLOSED',
    'closed.',
    'closed%20',
    'parent/private',
    'parent%5Cprivate',
    'closed::$DATA',
  ])
    t.match(`${(await get(`/${name}/raw-file/tip/secret`)).status}`, /^40[034]$/, name);
  for (const path of ['private', 'PRIVATE', 'private.', 'Private ', '.HG/patches', '.hg./patches', 'HG~1/patches']) {
    addHistory(parent, [{ files: { '.hgsub': `sub = ${path}\n`, '.hgsubstate': `${node} sub\n` } }]);
    t.match(`${(await get('/parent/archive/tip.tar.gz')).status}`, /^40[34]$/, path);
  }
  t.equal((await get('/static/open.txt')).text, 'open');
  for (const name of ['..%5Cguard.mjs', 'x%5C..%5C.htpasswd', 'HTPASS~1', 'open.txt::$DATA', 'open.txt.', 'nul'])
    t.equal((await get(`/static/${name}`)).status, 404, name);
});

t.test("an hgrc's %include has its variable in any case, on a worker too", async (t) => {
  const rules = writeFiles(tempFolder(), { 'rules.rc': '[web]\nallow-archive = gz\nallow_read = ann' });
  const repo = makeRepo(ONE, { hgrc: '%include %rules%\\rules.rc' });
  const args = ['-R', dos(repo), ...flags([`web.htpasswd=${dos(await passwordFile('ann'))}`])];
  const { get } = await windowsServer(t, args, { env: { RULES: dos(rules) } });
  t.equal((await get('/archive/tip.tar.gz')).status, 401);
  t.equal((await get('/archive/tip.tar.gz', { headers: basic('ann') })).status, 200);
});

t.test("Windows' Mercurial is found on the PATH and takes pushes, with hooks, in any folder", async (t) => {
  const hgrc = '[hooks]\nchangegroup = echo from %HG_URL%';
  const repo = makeRepo(ONE, { ...ZLIB, hgrc, at: join(tempFolder(), 'dépôt (1)') });
  // One in the current folder would be whatever was last pushed there.
  const cwd = writeFiles(tempFolder(), { 'hg.bat': '@exit /b 1\r\n' });
  const env = { WINEPATH: dos(dirname(WINDOWS_HG)) };
  // Without its C modules, Mercurial can name a missing file only if its encoding is the system's.
  const settings = [...OPEN, 'web.encoding=cp1252'];
  const { url, errors } = await windowsServer(t, ['-R', dos(repo), ...flags(settings)], { env, cwd });
  for (const message of ['First', 'Second']) {
    const clone = ahead(repo, message);
    t.match(await tryHg(clone, 'push', url), { code: 0, output: 'remote: from remote:http:127.0.0.1' });
    t.equal(nodeOf(repo, 'tip'), nodeOf(clone, 'tip'));
  }
  t.notMatch(errors(), /"level":[45]0/);
});

t.test('a Mercurial that hangs in a transaction is ended, and that is rolled back', async (t) => {
  const hook = writeFiles(tempFolder(), { 'hook.py': 'import time\ndef hang(**_):\n    time.sleep(60)\n' });
  const repo = makeRepo(ONE, { ...ZLIB, hgrc: `[hooks]\npretxnchangegroup = python:${dos(hook)}\\hook.py:hang` });
  const settings = [...OPEN, `web.hg=${dos(WINDOWS_HG)}`, 'web.handover-timeout=8'];
  const { url } = await windowsServer(t, ['-R', dos(repo), ...flags(settings)]);
  const journal = join(repo, '.hg/store/journal');
  const pushed = tryHg(ahead(repo), 'push', url);
  await until(() => existsSync(journal));
  t.match(await pushed, { output: 'did not answer in time' });
  await until(() => !existsSync(journal));
  t.equal(nodesOf(repo, 'all()').length, 1);
});

t.test(
  'without a Mercurial a push is told so, and a batch file gets no argument that cmd.exe would read',
  async (t) => {
    const repo = makeRepo(ONE);
    const { url } = await windowsServer(t, ['-R', dos(repo), ...flags(OPEN)]);
    t.match((await tryHg(ahead(repo), 'push', url)).output, 'it is not installed there');

    const folder = writeFiles(tempFolder(), { 'hg.bat': '@echo %*> "%~dp0given"\r\n' });
    const pull = (source) => {
      addHistory(repo, [{ files: { '.hgsub': `sub = ${source}\n`, '.hgsubstate': `${'1'.repeat(40)} sub\n` } }]);
      const program = flags([`web.hg=${dos(folder)}\\hg.bat`]);
      return windowsHgweb(['subrepos', 'pull', '-R', dos(repo), '--subrev', 'tip', ...program]);
    };
    t.match((await pull('http://localhost/"&echo %PATH%')).stderr, 'a batch file cannot be given this argument safely');
    t.notOk(existsSync(join(folder, 'given')));
    await pull('http://localhost/a&b');
    t.match(readFileSync(join(folder, 'given'), 'utf8'), '"http://localhost/a&b"');
  },
);

t.test('an LFS blob is stored, also a second time', async (t) => {
  const { get } = await windowsServer(t, ['-R', dos(makeRepo(ONE)), ...flags([...OPEN, 'extensions.lfs='])]);
  const path = `/.hg/lfs/objects/${createHash('sha256').update('blob').digest('hex')}`;
  for (const time of ['first', 'second'])
    t.match(`${(await get(path, { method: 'PUT', body: 'blob' })).status}`, /^20/, time);
  t.equal((await get(path)).text, 'blob');
});

t.test('web.socket is refused with its cause', async (t) => {
  const refused = await windowsHgweb(['serve', '-R', dos(makeRepo()), '--socket', 'C:\\hgweb.sock']);
  t.match(refused, { code: 1, stderr: 'no Unix sockets on Windows' });
});
