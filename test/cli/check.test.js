import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { makeRepo, tempFolder, tryPlainHg, writeFiles } from '../support/hg.js';
import { application, configFile, hgweb, passwordFile } from '../support/servers.js';

const repo = makeRepo([{ files: { a: 'a' } }]);
const siteWith = (settings, paths = `r = ${repo}`) => configFile(`[paths]\n${paths}\n[web]\nport = 0\n${settings}`);
const check = (settings, ...more) => hgweb(['check', '--web-conf', siteWith(settings), ...more]);
t.jobs = 2;

t.test('what serve cannot start with is a problem for check, in the same words', async (t) => {
  const folder = writeFiles(tempFolder(), { file: 'not a certificate' });
  const UNFIT = [
    `certificate = ${folder}/missing.pem`,
    `certificate = ${folder}/file`,
    `accesslog = ${folder}/missing/log`,
    `errorlog = ${folder}`,
    `errorlog = ${folder}/file/log`,
    `socket = ${folder}/file`,
    `socket = ${folder}/missing/socket`,
    `socket = ${folder}/${'s'.repeat(110)}`,
    // An address for documentation, which no machine has.
    'address = 203.0.113.9',
    'server-header = one\n two',
    `htpasswd = ${folder}/missing`,
  ];
  for (const setting of UNFIT) {
    const site = siteWith(setting);
    const [served, checked] = await Promise.all(
      ['serve', 'check'].map((name) => hgweb([name, '--web-conf', site], { timeout: 20_000 })),
    );
    t.equal(served.code, 1, setting);
    t.ok(checked.output.includes(served.stderr.replace('hgweb: ', '').trim()), checked.output);
    t.notMatch(checked.stdout, '0 errors, 0 warnings');
  }
  t.match(await check(`accesslog = ${folder}/log\nsocket = ${folder}/socket`), {
    code: 0,
    stdout: '0 errors, 0 warnings',
  });
  t.same(readdirSync(folder), ['file'], 'it leaves nothing behind');
});

t.test('the port of a server that is still running is no problem', async (t) => {
  const running = createServer().listen(0, '127.0.0.1');
  t.teardown(() => running.close());
  await once(running, 'listening');
  t.match(await check(`port = ${running.address().port}`), { code: 0, stdout: /note: .*already in use.*0 warnings/s });
});

t.test('a cache larger than any one buffer works', async (t) => {
  t.equal((await (await application({ repository: repo, config: ['web.cache-size=200GB'] }))('/rev/0')).status, 200);
});

t.test('it warns of rules that nobody can meet, and of pushes with no Mercurial', async (t) => {
  const [users, nobody] = [await passwordFile('ann'), await passwordFile()];
  const WARNINGS = {
    'allow_read = ann': /nobody can log in.*web.allow_read; set web.htpasswd or web.user-header/,
    'deny_read = eve': /nobody can log in.*web.deny_read/,
    'allow-push = *': /web.push_ssl refuses every push/,
    [`socket = ${repo}/missing/socket`]: /its folder does not exist, unless the service manager/,
    'allow_push = ann\npush_ssl = no': /nobody can log in.*web.allow-push/,
    'login-for-costly = yes': /nobody can log in.*web.login-for-costly/,
    [`allow_read = ann\nhtpasswd = ${nobody}`]: /has no user, so nobody can log in/,
    'allow-push = *\npush_ssl = no\nhg = /no/such/hg': /pushes need Mercurial, but \/no\/such\/hg cannot be started/,
    [`allow-push = *\npush_ssl = no\nhtpasswd = ${users}`]: /anyone may push without a login/,
    'hg = false\n[hooks]\noutgoing = true': /clones and pulls need Mercurial, but "false version" fails/,
  };
  for (const [settings, warning] of Object.entries(WARNINGS))
    t.match(
      await check(settings),
      { code: 0, stdout: new RegExp(`^warning: .*${warning.source}.*0 errors, 1 warning`, 's') },
      settings,
    );
  for (const settings of [
    'allow_read = *\nallow-push = *\npush_ssl = no',
    `allow_read = ann\nhtpasswd = ${users}`,
    `allow-push = *\ndeny_push = nobody\npush_ssl = no\nhtpasswd = ${users}`,
    'hg = /no/such/hg',
    'deny_push = eve',
  ])
    t.match((await check(settings)).stdout, '0 errors, 0 warnings', settings);
});

t.test('it names each web command that a Python extension adds, unless one of ours does too', async (t) => {
  const folder = writeFiles(tempFolder(), {
    'more.py': `from mercurial.hgweb import webcommands
def extsetup(ui):
    webcommands.deliveries = webcommands.ported = lambda web: None
    webcommands.__all__.extend([b'deliveries', b'ported'])
    webcommands.webcommand(b'decorated')(lambda web: None)`,
    'ported.mjs': "export const extsetup = (r) => r.webcommand('ported', () => {});",
  });
  for (const waiver of ['', 'more:pass-over = yes']) {
    const { stdout } = await check(`[extensions]\nmore = ${folder}/more.py\nours = ${folder}/ported.mjs\n${waiver}`);
    t.same(stdout.match(/(?<=^warning: .* web command ")\w+/gm), ['decorated', 'deliveries'], waiver);
  }
});

t.test('it warns of just those hgrcs whose extensions of ours make a local hg abort', async (t) => {
  const top = writeFiles(tempFolder(), { 'own.mjs': 'export const extsetup = () => {};' });
  const [own, ofSite] = ['own', 'site'].map((name) => `${name} = ${top}/own.mjs`);
  const hgrcs = {
    required: `${own}\nown:required = yes`,
    all: `${own}\n*:required = yes`,
    shipped: 'goimport =\ngoimport:required = yes',
    optional: own,
    excepted: `${own}\n*:required = yes\nown:required = no`,
    'in-both': 'lfs =\nlfs:required = yes',
    'only-marked': 'site:required = yes',
    off: 'own = !\nown:required = yes',
  };
  const aborting = [];
  for (const [name, hgrc] of Object.entries(hgrcs)) {
    const root = makeRepo([], { at: join(top, name), hgrc: `[extensions]\n${hgrc}` });
    if ((await tryPlainHg(root, 'root')).code !== 0) aborting.push(`/${name}`);
  }
  const site = siteWith(`[extensions]\n${ofSite}\nsite:required = yes`, `/ = ${top}/*`);
  const { stdout } = await hgweb(['check', '-q', '--web-conf', site]);
  const warned = stdout.match(/.*hg cannot load.*/g).flatMap((line) => line.match(/\/[\w-]+/g));
  t.same([warned.sort(), aborting.sort()], Array(2).fill(['/all', '/required', '/shipped']));
});

t.test('problems come first, each message comes once, and -q leaves out the rest', async (t) => {
  const top = tempFolder();
  const rules = { a: '', b: '[web]\nallow_read = ann', c: '[web]\nallow_read = bob', d: '[hooks]\noutgoing = true' };
  for (const [name, hgrc] of Object.entries(rules)) makeRepo([], { at: join(top, name), hgrc });
  const site = siteWith(`accesslog = ${top}\nstatic = ${top}/none`, `/ = ${top}/*`);
  const lines = async (...more) =>
    (await hgweb(['check', '--web-conf', site, ...more])).stdout
      .split('\n')
      .filter((line) => !/^memory|MiB/.test(line));
  const problems = [/^error: a log file/, /^warning: web.static: .* folder$/, /^warning: nobody .* \(in \/b, \/c\)$/];
  const listing = [
    /^note: hgweb-ts answers .* \(in \/a, \/b, \/c\)$/,
    '/a -> ',
    '/b -> ',
    '/c -> ',
    '/d -> ',
    /^ {2}note: Mercurial answers/,
  ];
  const totals = '4 repositories, 1 error, 2 warnings';
  t.match(await lines(), [...problems, ...listing, totals, /^$/]);
  t.match(await lines('-q'), [...problems, totals, /^$/]);
  t.match((await hgweb(['check', '--help'])).stdout, /-q, --quiet +print only the errors/);
  t.match((await hgweb(['serve', '--help'])).stdout, /-q, --quiet +do not say where/);
});
