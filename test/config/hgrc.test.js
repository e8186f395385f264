import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import t from 'tap';
import {
  Config,
  Layer,
  parseList,
  REPOSITORY_SETTINGS,
  SERVER_SETTINGS,
  UNUSED_SETTINGS,
} from '../../dist/server/internals.js';
import { hg, makeRepo, ROOT, run, tempFolder, withMercurial, writeFiles } from '../support/hg.js';
import { application, configFile, hgweb, passwordFile } from '../support/servers.js';

const repo = makeRepo([{}]);

t.test('a file reads as Mercurial reads it', async (t) => {
  const folder = writeFiles(tempFolder(), {
    main: '[s]\na = 1\nlong = one\n  two\n# a comment within\n\tthree\nb=x = y # no comment\n; comment\nempty =\ngone = 1\n%unset gone\nspaced name  =  v  \n%include sub/more\nafter = include\n%include missing\n%include $PLACE/env\n[s] trailing\na = 2\n',
    'sub/more': '[s]\nb = included\n%include ../deeper\n[other]\nx = 1',
    deeper: '[s]\ndeep = yes\n%unset empty',
    env: '[s]\nenv = expanded',
  });
  process.env.PLACE = folder;
  const layer = new Layer();
  layer.read(join(folder, 'main'));
  const { stdout } = await run('hg', ['config', 's', '-T', 'json'], {
    env: { ...process.env, HGRCPATH: join(folder, 'main') },
  });
  t.strictSame(
    new Config(layer.assignments).items('s').map(({ name, value }) => [`s.${name}`, value]),
    JSON.parse(stdout).map(({ name, value }) => [name, value]),
  );

  const lists = ['', 'a,b  c,\n d', '"John Doe, PhD", brian', 'a"b "c \\" d" e', '"open, end', ', x ,', 'a "" b'];
  t.strictSame(
    lists.map(parseList),
    withMercurial(
      'from mercurial.utils import stringutil\nresult = [[x.decode() for x in stringutil.parselist(v.encode())] for v in data]',
      lists,
    ),
  );
});

t.test('later layers win: HGRCPATH, hgweb.config, the repository, --config', async (t) => {
  process.env.HGRCPATH = writeFiles(tempFolder(), {
    'a.rc':
      '[web]\nname = system\ndescription = system\ncontact = system\nlabels = system\nhidden = yes\n[paths]\nleak = /',
  });
  t.teardown(() => (process.env.HGRCPATH = ''));
  const own = makeRepo([], { hgrc: '[web]\ncontact = repo\nlabels = repo\n%unset hidden' });
  const get = await application({
    webConf: configFile(`[paths]\nr = ${own}\n[web]\ndescription = site\ncontact = site\nlabels = site`),
    config: ['web.labels=flag'],
  });
  t.match((await get('/?style=json')).json.entries, {
    length: 1,
    0: { name: 'system', description: 'site', contact: 'repo', labels: ['flag'] },
  });
});

t.test('a file reads the same however it was saved', async (t) => {
  const text = `[paths]\nr = ${repo}\n[web]\ndescription = Café\n  déjà\n`;
  const saved = {
    BOM: `\ufeff${text}`,
    CRLF: text.replaceAll('\n', '\r\n'),
    'UTF-16': iconv.encode(text.replaceAll('\n', '\r\n'), 'utf-16le', { addBOM: true }),
    'UTF-16 with no mark': iconv.encode(text, 'utf-16be'),
    'Windows-1252': iconv.encode(text, 'windows-1252'),
    'a declared code page': iconv.encode(`${text}encoding = cp850\n`, 'cp850'),
  };
  for (const [how, bytes] of Object.entries(saved))
    t.equal(
      (await (await application({ webConf: configFile(bytes) }))('/r/json-summary')).json.description,
      'Café\ndéjà',
      how,
    );
});

t.test('check names the file and line of each mistake', async (t) => {
  const check = (text) => hgweb(['check', '--web-conf', configFile(`[paths]\nr = ${repo}\n${text}`)]);
  t.match(await check(''), {
    code: 0,
    stdout:
      /^\/r -> .*\/repo\n +note: hgweb-ts answers .*\n(memory: .*\n( .*\n)+)?1 repository, 0 errors, 0 warnings\n$/,
  });
  const errors = {
    'nonsense here': /hgweb.config:3: expected/,
    '[web]\n  indented = 1': /hgweb.config:4: this line is indented/,
    '[web]\nallow-pull = perhaps': /hgweb.config:4: web.allow-pull must be yes or no/,
    '[web]\nencoding = klingon': /hgweb.config:4: web.encoding must be a known encoding/,
    '[web]\ntrusted-proxies = everyone': /hgweb.config:4: web.trusted-proxies must list/,
    '%include hgweb.config': /%include goes deeper/,
    'gone = /no/such/place': /\/gone is refused: there is no repository here/,
  };
  for (const [text, output] of Object.entries(errors)) t.match(await check(text), { code: 1, output });
  const { code, stdout } = await check('[Web]\nname = x\n[web]\nalow_read = ann\n[websub]\nbad = s/(/x/');
  t.equal(code, 0);
  for (const warning of [
    /:4: \[Web\] is ignored; did you mean \[web\]/,
    /:6: web.alow_read is not a setting; did you mean web.allow_read/,
    /:8: websub.bad is ignored/,
  ])
    t.match(stdout, warning);
});

t.test('a repository whose hgrc cannot be read is refused', async (t) => {
  const [broken, unreadable] = [makeRepo([], { hgrc: '[web]\nallow_read ann' }), makeRepo([{}])];
  mkdirSync(join(unreadable, '.hg/hgrc'));
  const get = await application({ webConf: configFile(`[paths]\nbroken = ${broken}\nunreadable = ${unreadable}`) });
  for (const path of ['/broken/log', '/broken/?cmd=heads', '/unreadable/log'])
    t.match(await get(path), { status: 500, text: /^(?!.*hgweb-test).*configuration has an error/s });
  t.same((await get('/?style=json')).json.entries, []);
});

t.test("every [web] setting of Mercurial's is known, and every setting is in the manual", async (t) => {
  const theirs = Array.from(
    hg('.', 'help', '-v', 'config.web').matchAll(/^ {4}"([\w-]+)"$/gm),
    ([, name]) => `web.${name}`,
  ).slice(1);
  const declared = { ...SERVER_SETTINGS, ...REPOSITORY_SETTINGS };
  t.ok(theirs.length > 40);
  t.same(
    theirs.filter((name) => !(name in declared || name in UNUSED_SETTINGS)),
    [],
  );
  const manual = readFileSync(join(ROOT, 'docs/settings.md'), 'utf8').replace(/ +/g, ' ');
  const rows = [
    ...Object.entries(declared).map(
      ([name, { default: value, doc }]) => `| \`${name}\` | ${value && `\`${value}\` `}| ${doc} |`,
    ),
    ...Object.entries(UNUSED_SETTINGS).map(([name, why]) => `| \`${name}\` | ${why} |`),
  ];
  t.same(
    rows.filter((row) => !manual.includes(row)),
    [],
  );
});

t.test('the example configuration is sound, with its comments switched on too', async (t) => {
  const example = readFileSync(join(ROOT, 'hgweb.config.example'), 'utf8').replace('/srv/hg', join(repo, '..'));
  const withUsers = example.replaceAll('/etc/hgweb.htpasswd', await passwordFile('alice'));
  const withTarget = withUsers.replace('team/new-name', 'repo');
  const full = withTarget.replace(/^# (?=[\w-]+ =)(?!.*(\/etc|\/srv))/gm, '');
  for (const text of [example, full])
    t.match(await hgweb(['check', '--web-conf', configFile(text)]), {
      code: 0,
      stdout: '1 repository, 0 errors, 0 warnings',
    });
});

t.test('the files beside the Mercurial that web.hg names are read', async (t) => {
  const prefix = writeFiles(tempFolder(), { 'bin/hg': '', 'etc/mercurial/hgrc.d/rule.rc': '[web]\nallow_read = ann' });
  const env = { PATH: process.env.PATH, HOME: tempFolder(), REQUEST_METHOD: 'GET', PATH_INFO: '/json-tags' };
  const ask = async (...args) => (await hgweb(['cgi', '-R', repo, ...args], { env })).stdout;
  t.match(await ask(), /^Status: 200/);
  t.match(await ask('--config', `web.hg=${prefix}/bin/hg`), /^Status: 401/);
});
