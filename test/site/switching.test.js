import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { addHistory, commit, flags, hg, makeRepo, nodeOf, tempFolder, writeFiles } from '../support/hg.js';
import { application, basic, clientOf, configFile, hgServe, hgweb, serve, until } from '../support/servers.js';

const repo = makeRepo([{ files: { a: 'a' }, message: 'Fix case 12 and a/b' }]);
addHistory(repo, [{ branch: 'stable', message: 'Back-port', files: { '.hgtags': `${nodeOf(repo, 0)} 1.0\n` } }]);
hg(repo, 'bookmark', '-r', '1', 'mark');

t.test("URLs that scripts build, and the index, are hgweb's", async (t) => {
  const all = tempFolder();
  for (const name of ['a', 'a/in', 'hidden', 'hidden/in', 'closed', 'closed/in', 'group/one']) {
    makeRepo([], {
      at: join(all, name),
      hgrc: { hidden: '[web]\nhidden = yes', closed: '[web]\nallow_read = ann' }[name],
    });
  }
  for (const collapse of ['yes', 'no']) {
    const webConf = configFile(`[paths]\n/ = ${all}/**\n[web]\ncollapse = ${collapse}`);
    const [ours, theirs] = [await application({ webConf }), await hgServe(t, webConf)];
    for (const path of ['/', '/index', '/a/index', '/group/index', '/a//tags', '/a/in///tags']) {
      t.same(
        ...(await Promise.all(
          [ours, theirs.get].map(async (get) => (await get(`${path}?style=raw`)).text.split('\n').sort()),
        )),
        path,
      );
    }
  }
});

t.test('names link to rev/NAME, and feed entries say what they are on', async (t) => {
  const get = await application(repo);
  for (const [page, name] of Object.entries({ tags: '1.0', bookmarks: 'mark', branches: 'stable' }))
    t.match((await get(`/${page}`)).text, `href="/rev/${name}"`);
  for (const feed of ['/atom-log', '/rss-log']) {
    t.match(
      (await get(feed)).text,
      /<title>\[stable\] Back-port<.*branch: stable\nbookmark: mark\ntag: tip\nuser: Test.*\.hgtags.*<title>\[default\] Fix case/s,
    );
  }
});

t.test('a websub rule is split as Mercurial splits it', async (t) => {
  const rules = [
    's|(?:bug|case) (\\d+)|<b>\\1</b>|i',
    's/a\\/b/<b>x\\/y<\\/b>/',
    's|Fix\\|Mend|<b>\\g<0></b>|',
    's,(?P<n>\\d+) and,<b>\\g<n>$</b>,',
  ];
  const site = configFile(
    `[paths]\n${rules.map((rule, i) => `r${i} = ${makeRepo([{ message: 'Fix case 12 and a/b' }], { hgrc: `[websub]\nx = ${rule}` })}`).join('\n')}`,
  );
  const servers = [await application({ webConf: site }), (await hgServe(t, site)).get];
  for (const [i, rule] of rules.entries()) {
    const [ours, theirs] = await Promise.all(
      servers.map(async (get) => /<b>.*?<\/b>/.exec((await get(`/r${i}/rev/0`)).text)[0]),
    );
    t.equal(ours, theirs, rule);
  }
});

t.test("a site's encoding holds for each hgrc, included file and folder name under it", async (t) => {
  const all = tempFolder();
  const word = Buffer.of(0xf2, 0xe5, 0xf1, 0xf2);
  const inner = writeFiles(makeRepo([{}], { at: join(all, 'r') }), {
    '.hg/hgrc': Buffer.concat([Buffer.from('%include more\n[web]\ndescription = '), word]),
    '.hg/more': Buffer.concat([Buffer.from('[web]\ncontact = '), word]),
  });
  const renamed = Buffer.concat([Buffer.from(`${all}/`), word]);
  renameSync(inner, renamed);
  t.teardown(() => renameSync(renamed, inner));
  const get = await application({ webConf: configFile(`[paths]\n/ = ${all}/*\n[web]\nencoding = cp1251`) });
  t.has((await get('/?style=json')).json.entries, [{ name: 'тест', description: 'тест', contact: 'тест' }]);
  for (const name of ['%F2%E5%F1%F2', encodeURI('тест')]) t.equal((await get(`/${name}/rev/0`)).status, 200);
  t.same(get.logs, []);
});

t.test("every flag of hg serve is taken, in each of hg's spellings", async (t) => {
  const help = (await hgweb(['serve', '--help'])).stdout;
  const theirs = hg('.', 'help', '-v', 'serve')
    .match(/^ (-\w| {2}) --[\w-]+/gm)
    .flatMap((row) => row.trim().split(' '));
  t.same([theirs.length > 45, theirs.filter((flag) => !new RegExp(`${flag}\\b`).test(help))], [true, []]);

  const folder = tempFolder();
  const args = [
    '--cwd',
    folder,
    '-yq',
    '--repo',
    repo,
    'ser',
    '-dp0',
    '--addr=127.0.0.1',
    '--pid',
    'pid',
    '--print',
    '--no-ipv6',
    '--encoding',
    'latin1',
    '--traceback',
    '-n',
    '-x',
  ];
  const { stdout } = await hgweb(args);
  t.teardown(async () => {
    process.kill(Number(readFileSync(join(folder, 'pid'))));
    await until(() => !existsSync(join(folder, 'pid')));
  });
  const { get } = clientOf(stdout.trim());
  t.match([(await get('/raw-log')).headers['content-type'], (await get('/')).text], ['charset=latin1', '<h1>-x</h1>']);
  t.match(await hgweb(['serve', '--p', '1']), { code: 2, stderr: /could be --port or/ });
  t.match((await hgweb(['-R', repo, 'serve', '--stdio'], { input: 'heads\n' })).stdout, nodeOf(repo, 1));
});

t.test('serve --stdio and --cmdserver run the Mercurial that web.hg names', async (t) => {
  const own = join(tempFolder(), 'own-hg');
  writeFileSync(own, '#!/bin/sh\necho "own $*"\n', { mode: 0o755 });
  const named = makeRepo([], { hgrc: `[web]\nhg = ${own}\nport = not a number` });
  t.has(await hgweb(['-R', named, 'serve', '--stdio']), { stdout: `own -R ${named} serve --stdio\n` });
  t.match(await hgweb(['serve', '--cmdserver', 'pipe', ...flags([`web.hg=${own}`])], { cwd: tempFolder() }), {
    stdout: /^own serve .*--cmdserver pipe/,
  });
});

t.test('clone bundles are offered only with their extension', async (t) => {
  const repository = writeFiles(makeRepo([{}]), { '.hg/clonebundles.manifest': 'http://localhost/full.hg\n' });
  const offers = async (...config) =>
    (await (await application({ repository, config }))('/?cmd=capabilities')).text.includes('clonebundles');
  t.same([await offers(), await offers('extensions.clonebundles=')], [false, true]);
});

t.test('every hashed format of htpasswd and openssl logs in, and check advises against the weak', async (t) => {
  const password = 'pässwörd of some length';
  const output = (...words) => execFileSync(words[0], words.slice(1), { stdio: 'pipe' }).toString().trim();
  const lines = [
    ...['m', '2', '5', 'B', 'd', 's'].map((letter) => output('htpasswd', `-nb${letter}`, `h${letter}`, password)),
    output('htpasswd', '-nb5', '-r', '1234', 'rounds', password),
    ...['1', 'apr1', '5', '6', 'aixmd5'].map((name) => `o${name}:${output('openssl', 'passwd', `-${name}`, password)}`),
  ];
  const file = join(writeFiles(tempFolder(), { file: `${lines.join('\n')}\nplain:${password}\n` }), 'file');
  const { get } = await serve(t, repo, [`web.htpasswd=${file}`]);
  const status = async (user, given) => (await get('/log', { headers: basic(user, given) })).status;
  for (const user of lines.map((line) => line.split(':')[0]))
    t.same([await status(user, password), await status(user, `x${password}`)], [200, 401], user);
  t.equal(await status('plain', password), 401);
  const { stdout } = await hgweb(['check', '-R', repo, '--config', `web.htpasswd=${file}`]);
  t.match(
    stdout,
    /plain cannot log in.*bcrypt.*: hm \(MD5\), hd \(DES\), hs \(SHA-1\), o1 \(MD5\), oapr1 \(MD5\), oaixmd5 \(MD5\)\n/s,
  );
});

t.test('check names what * passes over, and blobs that only the user cache has', async (t) => {
  const all = tempFolder();
  const outer = makeRepo([], { at: join(all, 'outer') });
  commit(outer, { 'x.bin': 'large' }, ...flags(['extensions.lfs=', 'lfs.track=**.bin']));
  rmSync(join(outer, '.hg/store/lfs'), { recursive: true });
  makeRepo([], { at: join(outer, 'inner') });
  symlinkSync(repo, join(outer, 'link'));
  const check = async (...more) =>
    (await hgweb(['check', '--web-conf', configFile(`[paths]\n/ = ${all}/*`), ...flags(more)])).stdout;
  const said = await check();
  t.match(said, /outer\/link is not published: it is a link.*outer\/inner is not published: it lies inside/s);
  t.notMatch(await check(`lfs.${/add "(.*)" to \[lfs\]/.exec(said)[1]}`), /user cache/);
});

t.test('a repository that has lost its store is not in the index', async (t) => {
  const broken = makeRepo();
  rmSync(join(broken, '.hg/store'), { recursive: true });
  const get = await application({ webConf: configFile(`[paths]\nbroken = ${broken}\nempty = ${makeRepo()}`) });
  t.equal((await get('/?style=raw')).text.trim(), '/empty/');
});

t.test("Mercurial 7's --config-file beats the hgrc and yields to --config", async (t) => {
  const repo = makeRepo([{}], { hgrc: '[web]\ndescription = own\ncontact = own' });
  const file = configFile('[web]\ndescription = file\ncontact = file\n  and more\nlabels = gone\n%unset labels');
  const { get } = await serve(t, repo, [], { args: ['--conf', 'web.description=flag', '--config-file', file] });
  t.has((await get('/json-summary')).json, { description: 'flag', contact: 'file\nand more', labels: { length: 0 } });
  t.match(await hgweb(['check', '-R', repo, '--config-file', `${file}.lost`]), { code: 1, stderr: 'no such config' });
});

t.test("Mercurial 7's name for the version of TLS is read and checked", async (t) => {
  const setting = 'devel.server-insecure-exact-protocol';
  t.match(await hgweb(['check', '-R', makeRepo(), '--config', `${setting}=ssl3`]), { code: 1, stderr: 'tls1.0 to' });
});
