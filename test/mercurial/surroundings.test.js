import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import {
  commit,
  configure,
  flags,
  hg,
  makeRepo,
  nodeOf,
  nodesOf,
  tempFolder,
  tryHg,
  writeFiles,
} from '../support/hg.js';
import { ahead, awaiting, figuresOf, linesOf, mercurialsOf, OPEN } from '../support/mercurials.js';
import { basic, configFile, hgweb, MAIN, passwordFile, serve, start, until, withLogin } from '../support/servers.js';
import { extension, hgInBackground } from '../support/stand-ins.js';

const ONE = [{ files: { a: 'a' } }];
const LOGINS = [...OPEN, `web.htpasswd=${await passwordFile('ann', 'bob')}`];

t.test("a rule that is included through a variable of the server's guards pushes", async (t) => {
  const SITE_ETC = writeFiles(tempFolder(), { 'rules.rc': '[hooks]\npretxnchangegroup.freeze = false\n' });
  const repo = makeRepo(ONE, { hgrc: '%include $SITE_ETC/rules.rc' });
  const { url } = await serve(t, repo, OPEN, { env: { SITE_ETC } });
  t.match(await tryHg(ahead(repo), 'push', url), { code: 255, output: 'pretxnchangegroup.freeze hook exited' });
});

t.test("hooks get the server's environment, and of a request only its own user", async (t) => {
  const log = join(tempFolder(), 'log');
  const show =
    '$SECRET,$HTTP_PROXY,${REMOTE_USER-nobody},${HGRCPATH-unset},${HGRCSKIPREPO-unset},$HTTP_X_NOTE$REQUEST_METHOD';
  const repo = makeRepo(ONE, { hgrc: `[hooks]\noutgoing = echo "${show}" >> ${log}; echo said aloud` });
  const env = { SECRET: 's', HTTP_PROXY: 'p', REMOTE_USER: 'root', HGRCPATH: undefined, HOME: tempFolder() };
  const server = await serve(t, repo, LOGINS, { env });
  for (const user of ['ann', undefined, 'bob'])
    await server.get('/?cmd=getbundle', { headers: { ...(user && basic(user)), proxy: 'evil', 'x-note': 'n' } });
  t.same(
    linesOf(log),
    ['ann', 'nobody', 'bob'].map((user) => `s,p,${user},unset,unset,`),
  );
  t.has(await figuresOf(server), { starts_total: 1 });
  await until(() => server.stderr.includes('Mercurial: said aloud'));

  const cgi = { REQUEST_METHOD: 'GET', QUERY_STRING: 'cmd=getbundle', REMOTE_USER: 'ann', HTTP_X_NOTE: 'n' };
  await hgweb(['cgi', '-R', repo], { env: { ...process.env, ...env, ...cgi, HTTP_PROXY: 'from a header' } });
  t.equal(linesOf(log).at(-1), 's,,ann,unset,unset,GET', 'under CGI, headers are variables');
});

t.test('nothing that a Python hook changes or says reaches the next request', async (t) => {
  const folder = tempFolder();
  writeFiles(folder, {
    'hook.py': `import os
def meddle(ui, repo, **more):
    seen = [ui.config(b'left', b'over'), repo.baseui.config(b'left', b'over'), os.environ.get('LEFT'), os.getcwd() == '/']
    told = [ui.environ.get(name) for name in (b'HTTP_X_NOTE', b'HTTP_AUTHORIZATION', b'REMOTE_USER')]
    with open('${folder}/log', 'a') as log:
        print(seen, told, file=log)
    ui.warn(b'for %s alone\\n' % ui.environ.get(b'REMOTE_USER', b'nobody'))
    ui.setconfig(b'left', b'over', b'yes')
    repo.baseui.setconfig(b'left', b'over', b'yes')
    os.environ['LEFT'] = 'yes'
    os.chdir('/')
`,
  });
  const hook = `python:${folder}/hook.py:meddle`;
  const repo = makeRepo(ONE, { hgrc: `[hooks]\noutgoing = ${hook}\nchangegroup = ${hook}` });
  const clones = [];
  const server = await serve(t, repo, [...LOGINS, 'web.allow-push=ann, bob']);
  clones.push(cloneOf(server.url));
  await server.get('/?cmd=getbundle', { headers: { ...basic('ann'), 'x-note': 'n' } });
  await server.get('/?cmd=getbundle', { headers: { x_note: 'posing' } });
  const clean = '[None, None, None, False]';
  t.same(linesOf(join(folder, 'log')).slice(1), [`${clean} [b'n', None, b'ann']`, `${clean} [None, None, None]`]);
  for (const user of ['ann', 'bob']) {
    commit(clones[0], { a: user });
    const { output } = await tryHg(clones[0], 'push', withLogin(server.url, user));
    t.same(output.match(/for \w+ alone/g), [`for ${user} alone`]);
  }
  t.has(await figuresOf(server), { starts_total: 1 });
});

t.test('what a hook leaves on the repository alone, or in a thread, meets no other request', async (t) => {
  const folder = tempFolder();
  writeFiles(folder, {
    'hook.py': `import os, threading, time
def note(text):
    with open('${folder}/log', 'a') as log:
        print(text, file=log)
def mark(repo, **more):
    note(getattr(repo, 'mark', None))
    repo.mark = 'left'
def later():
    while not os.path.exists('${folder}/go'):
        time.sleep(0.05)
    note(os.environ['REMOTE_USER'])
def start(**more):
    threading.Thread(target=later).start()
`,
  });
  const repo = makeRepo(ONE, { hgrc: `[hooks]\noutgoing = python:${folder}/hook.py:mark` });
  const server = await serve(t, repo, LOGINS);
  const pullAsBoth = async () => {
    for (const user of ['ann', 'bob']) await server.get('/?cmd=getbundle', { headers: basic(user) });
  };
  await pullAsBoth();
  configure(repo, `[hooks]\noutgoing = python:${folder}/hook.py:start`);
  await pullAsBoth();
  writeFileSync(join(folder, 'go'), '');
  await until(() => linesOf(join(folder, 'log')).length === 4);
  t.same(linesOf(join(folder, 'log')).sort(), ['None', 'None', 'ann', 'bob']);
  await until(() => mercurialsOf(server).length === 1, 'those with threads end');
});

t.test("a repository can switch off one of the site's extensions", async (t) => {
  const guard = extension(
    'guard',
    `def reposetup(ui, repo): repo.ui.setconfig(b'hooks', b'prechangegroup', b'false')`,
    'py',
  );
  for (const name of ['guard', 'hgext.guard']) {
    const [on, off] = [makeRepo(ONE), makeRepo(ONE, { hgrc: `[extensions]\n${name} = !` })];
    const entry = guard.replace('extensions.guard', name);
    const site = configFile(`[paths]\non = ${on}\noff = ${off}\n[extensions]\n${entry}\n${name}:pass-over = yes`);
    const { url } = await serve(t, site, OPEN);
    t.match(await tryHg(ahead(on), 'push', `${url}on`), { code: 255, output: 'prechangegroup hook exited' });
    t.has(await tryHg(ahead(off), 'push', `${url}off`), { code: 0 });
  }
});

t.test('what a hook prints is logged whole in few records, and under CGI it may print after the request', async (t) => {
  const server = await serve(t, makeRepo(ONE), ['hooks.outgoing=seq 100000']);
  await server.get('/?cmd=getbundle');
  await until(() => server.stderr.includes('100000"'));
  const records = server.stderr.split('\n').filter((line) => line.includes('Mercurial: '));
  t.equal(records.flatMap((line) => JSON.parse(line).msg.split('\\x0a')).length, 100000);
  t.ok(records.length < 20000);

  const folder = tempFolder();
  const repo = makeRepo(ONE, { hgrc: `[hooks]\noutgoing = (${awaiting(folder, 'go')}; echo late) &` });
  const env = { ...process.env, REQUEST_METHOD: 'GET', QUERY_STRING: 'cmd=getbundle' };
  const cgi = start(t, process.execPath, [MAIN, 'cgi', '-R', repo], { env });
  await once(cgi.child, 'exit');
  writeFileSync(join(folder, 'go'), '');
  await cgi.exited;
  t.equal(cgi.stderr, 'late\n');
});

t.test("a hook's own hg has the user's hgrc and not the site's, even after the push", async (t) => {
  const [HOME, mirror] = [tempFolder(), makeRepo()];
  writeFiles(HOME, { '.hgrc': `[paths]\nbackup = ${mirror}\n` });
  const later = `(${awaiting(HOME, 'go')}; hg push -q backup; touch ${HOME}/done) > /dev/null 2>&1 &`;
  const repo = makeRepo(ONE, { hgrc: `[hooks]\nchangegroup.mirror = ${later}` });
  const site = configFile(`[paths]\nr = ${repo}\n[hooks]\nchangegroup.announce = pwd >> ${HOME}/announced`);
  const env = { HOME, HGRCPATH: undefined, TMPDIR: join(HOME, 'missing') };
  const server = await serve(t, site, OPEN, { env });
  t.has(await tryHg(ahead(repo), 'push', `${server.url}r`), { code: 0 }, 'with no temporary folder');
  t.equal(await server.stop('SIGTERM'), 0);
  writeFileSync(join(HOME, 'go'), '');
  await until(() => existsSync(join(HOME, 'done')));
  t.same([nodesOf(mirror, 'all()').length, linesOf(join(HOME, 'announced'))], [2, [repo]]);
});

t.test("the settings are on no command line, and the current folder's repository has no say", async (t) => {
  const folder = tempFolder();
  const intruder = extension('intruder', `open('${folder}/loaded', 'w')`, 'py').replace('extensions.', '');
  const around = makeRepo([], { hgrc: `[extensions]\n${intruder}` });
  const repo = makeRepo(ONE, { hgrc: `[hooks]\noutgoing = cat /proc/$PPID/cmdline > ${folder}/line` });
  const { get } = await serve(t, repo, ['auth.x.password=hunter2'], { args: ['--cwd', around] });
  await get('/?cmd=getbundle');
  const line = readFileSync(join(folder, 'line'), 'utf8');
  t.same(
    [line.includes('hgweb-ts-work'), line.includes('hunter2'), existsSync(`${folder}/loaded`)],
    [true, false, false],
  );
});

t.test("Mercurial writes where we read: a share's bookmarks, and no folder that a variable names", async (t) => {
  const source = makeRepo(ONE);
  hg(source, 'bookmark', '-r', '0', 'main');
  const share = join(tempFolder(), 'share');
  hg(source, ...flags(['extensions.share=']), 'share', '-U', '-B', source, share);
  const odd = makeRepo(ONE, { at: join(tempFolder(), 'odd') });
  const named = join(odd, '../$NAME');
  hg('.', 'clone', '-U', odd, join(odd, '../copy'));
  renameSync(join(odd, '../copy'), named);
  const site = configFile(`[paths]\nshare = ${share}\nall = ${join(odd, '../*')}`);
  const { url, get } = await serve(t, site, OPEN, { env: { NAME: 'odd' } });

  const clone = ahead(`${url}share`);
  hg(clone, 'bookmark', '-f', 'main');
  hg(clone, 'bookmark', 'new');
  t.has(await tryHg(clone, 'push', '-B', 'main', '-B', 'new'), { code: 0 });
  const tip = nodeOf(clone, 'tip');
  t.equal((await get('/share?cmd=listkeys&namespace=bookmarks')).text, `main\t${tip}\nnew\t${tip}`);
  t.equal(nodeOf(source, 'main'), tip);

  t.has(await tryHg(ahead(odd), 'push', `${url}all/%24NAME`), { code: 255 });
  t.equal(nodesOf(odd, 'all()').length, 1);
});

t.test('afterpush gets the changesets of its own transaction', async (t) => {
  const folder = tempFolder();
  const listener = extension(
    'pushlog',
    `import { appendFileSync } from 'node:fs';
     export const extsetup = (r) => r.afterpush((web, revs) => {
       appendFileSync('${folder}/log', web.user + ': ' + revs.map((rev) => web.repo.changeset(rev).description) + '\\n');
       return ['thanks'];
     });`,
  );
  const holdOnce = `[ -e ${folder}/held ] || { touch ${folder}/held; ${awaiting(folder, 'go')}; }`;
  const repo = makeRepo(ONE, { hgrc: `[hooks]\nchangegroup = ${holdOnce}` });
  const { url } = await serve(t, repo, [...LOGINS, 'web.allow-push=ann, bob', listener]);
  const anns = ahead(repo, 'first');
  const bobs = ahead(anns, 'second');
  const leaver = hgInBackground(t, anns, 'push', withLogin(url, 'ann'));
  await until(() => existsSync(join(folder, 'held')));
  leaver.kill('SIGKILL');
  configure(repo, '[hooks]\nchangegroup.loud = seq 100000');
  t.match(await tryHg(bobs, 'push', withLogin(url, 'bob')), { code: 0, output: /remote: 100000\nremote: thanks\n/ });
  hg(repo, 'update');
  commit(repo, { a: 'local' });
  writeFileSync(join(folder, 'go'), '');
  await until(() => linesOf(join(folder, 'log')).length === 2);
  t.same(linesOf(join(folder, 'log')), ['bob: second', 'ann: first']);

  configure(repo, '[hooks]\nchangegroup.loud = kill -9 $PPID');
  t.has(await tryHg(ahead(repo, 'third'), 'push', withLogin(url, 'ann')), { code: 255 });
  t.equal(linesOf(join(folder, 'log'))[2], 'ann: third', 'though Mercurial died after it');
});

t.test('a refused body is read before the answer is sent, unless it is too large', async (t) => {
  const repo = makeRepo(ONE, { hgrc: '[extensions]\nlfs =' });
  const server = await serve(t, repo, [...LOGINS, 'web.allow-push=ann', 'web.max-body-size=1 MiB', 'web.hg=/no/hg']);
  const begin = async (line, length, user) => {
    const socket = connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
    t.teardown(() => socket.destroy());
    const sent = { socket, heard: '' };
    socket.on('data', (data) => (sent.heard += data));
    const login = user ? `Authorization: ${basic(...user).authorization}\r\n` : '';
    await new Promise((done) =>
      socket.write(`${line} HTTP/1.1\r\nHost: x\r\n${login}Content-Length: ${length}\r\n\r\nx`, done),
    );
    return sent;
  };
  const refusals = [
    ['POST /?cmd=unbundle', undefined, 401],
    ['POST /?cmd=unbundle', ['ann', 'wrong'], 401],
    ['POST /?cmd=unbundle', ['bob'], 401],
    ['POST /?cmd=unbundle', ['ann'], '200 .*not installed'],
    [`PUT /.hg/lfs/objects/${'0'.repeat(64)}`, undefined, 401],
  ];
  for (const [line, user, status] of refusals) {
    const sent = await begin(line, 2, user);
    // The same request, whole and later, has had its answer: so this one's is ready too.
    const whole = await begin(line, 1, user);
    await until(() => whole.heard);
    t.equal(sent.heard, '', `${line} by ${user}`);
    sent.socket.write('x');
    await until(() => new RegExp(`^HTTP/1.1 ${status}`, 's').test(sent.heard));
  }
  const large = await begin('POST /?cmd=unbundle', 2 << 20);
  if (!large.heard) await once(large.socket, 'data');
  t.match(large.heard, /^HTTP\/1.1 413/);
});

t.test('we use nothing that this Mercurial calls deprecated, and a wrapper may print', async (t) => {
  const folder = tempFolder();
  const wrapper = join(folder, 'hg');
  writeFileSync(wrapper, `#!/bin/sh\necho hello\nhg --config devel.deprec-warn=yes "$@" 2>> ${folder}/warned\n`);
  chmodSync(wrapper, 0o755);
  const repo = makeRepo(ONE);
  const { url } = await serve(t, repo, [...OPEN, `web.hg=${wrapper}`, 'web.handover=yes', extension('mine', '', 'py')]);
  t.has(await tryHg(ahead(url), 'push'), { code: 0 });
  t.same(linesOf(join(folder, 'warned')), []);
});
