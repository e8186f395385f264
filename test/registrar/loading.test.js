import { appendFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { version } from '../../dist/server/index.js';
import { makeRepo, run, tempFolder, writeFiles } from '../support/hg.js';
import { application, configFile, hgweb, serve, until } from '../support/servers.js';

const repo = makeRepo([{ files: { a: 'a' } }]);
const setup = (body, more = '') => `${more}\nexport function extsetup(r) { ${body} }`;
const command = (name, data = '{}') => `r.webcommand('${name}', (web) => ({ view: '${name}', data: ${data} }));`;
const signing = (word, name) =>
  setup(
    `r.wrapwebcommand('${name}', async (orig, web) => { const v = await orig(web); v.extra = { by: [...(v.extra?.by ?? []), '${word}'] }; return v; });`,
  );

/** Writes extensions into a folder outside the checkout, and lists them in an hgweb.config there. */
function siteWith(modules, more = '') {
  const files = Object.fromEntries(Object.entries(modules).map(([name, source]) => [`${name}.mjs`, source]));
  const listed = Object.keys(modules).map((name) => `${name} = ${name}.mjs\n`);
  return join(
    writeFiles(tempFolder(), {
      ...files,
      'hgweb.config': `[paths]\nr = ${repo}\n[extensions]\n${listed.join('')}${more}`,
    }),
    'hgweb.config',
  );
}

t.test('wrappers chain in load order, however the command is reached', async (t) => {
  const get = await application({
    webConf: siteWith({
      one: signing('one', 'rev'),
      two: signing('two', 'changeset'),
      three: signing('three', 'manifest'),
      four: signing('four', 'late'),
      late: setup(command('late')),
    }),
  });
  for (const path of ['/r/json-rev/0', '/r/json-changeset/0', '/r/?cs=0;style=json'])
    t.same((await get(path)).json.by, ['one', 'two']);
  t.same((await get('/r/json-file/0')).json.by, ['three']);
  t.same((await get('/r/json-late')).json.by, ['four']);
});

t.test('the phases run across all extensions, and one listed twice loads once', async (t) => {
  const tracing = (name) =>
    `globalThis.trace.push('import ${name}');\n${['uisetup', 'extsetup', 'reposetup'].map((phase) => `export const ${phase} = () => globalThis.trace.push('${phase} ${name}');`).join('\n')}`;
  globalThis.trace = [];
  await (
    await application({ webConf: siteWith({ a: tracing('a'), b: tracing('b') }, 'again = ./a.mjs') })
  )('/r/log');
  t.same(
    globalThis.trace,
    ['import', 'uisetup', 'extsetup', 'reposetup'].flatMap((phase) => [`${phase} a`, `${phase} b`]),
  );
});

t.test('two repositories on one server get different tables', async (t) => {
  const folder = writeFiles(tempFolder(), {
    'own/index.cjs': `exports.extsetup = (r) => { ${command('own')} r.requirement('mine'); r.revsetpredicate('open', () => [0], { safe: true }); r.revsetpredicate('closed2', () => [0]); };`,
    'node_modules/packaged/package.json': '{ "type": "module", "exports": { ".": { "import": "./lib.js" } } }',
    'node_modules/packaged/lib.js': setup(command('packaged')),
  });
  process.env.HOME = folder;
  const [one, two, three] = ['own = ~/own\npackaged = !', '', 'readme = !/some/where'].map((lines) =>
    makeRepo([{ files: { README: 'Read me' } }], { hgrc: `[extensions]\n${lines}` }),
  );
  for (const needy of [one, three]) appendFileSync(join(needy, '.hg/requires'), 'mine\n');
  writeFiles(folder, {
    'hgweb.config': `[paths]\none = ${one}\ntwo = ${two}\nthree = ${three}\n[extensions]\npackaged =`,
  });
  const get = await application({ webConf: join(folder, 'hgweb.config') });
  const statuses = (...paths) => Promise.all(paths.map(async (path) => (await get(path)).status));
  t.same(
    await statuses('/one/own', '/two/own', '/one/packaged', '/two/packaged', '/three/log'),
    [200, 400, 400, 200, 500],
  );
  const modes = await Promise.all(
    ['one/json-log?rev=open()', 'two/json-log?rev=open()', 'one/json-log?rev=closed2()'].map(
      async (path) => (await get(`/${path}`)).json.mode,
    ),
  );
  t.same(modes, ['revset', 'keyword', 'keyword']);
});

const BROKEN = {
  syntax: ['export {{', /left out/],
  twice: [setup(command('partial') + command('log')), /the command "log" is registered already/],
  nothing: [
    setup(`${command('partial')} r.wrapwebcommand('nothing', () => {});`),
    /wraps the command "nothing", which does not exist/,
  ],
  throws: [setup(`${command('partial')} throw new Error('no luck');`), /extsetup: no luck/],
  later: [setup(command('partial'), 'export const minimumversion = "99.0";'), /needs version 99.0/],
  local: [
    setup(command('partial'), 'export function reposetup() { throw new Error("not here"); }'),
    /reposetup: not here/,
  ],
};

for (const [name, [source, why]] of Object.entries(BROKEN)) {
  t.test(`an extension that fails (${name}) is left out whole, or refuses requests if it is required`, async (t) => {
    const get = await application({ webConf: siteWith({ [name]: source }) });
    t.same([(await get('/r/log')).status, (await get('/r/partial')).status], [200, 400]);
    t.match(get.logs, [{ message: new RegExp(`extension ${name} .*${why.source}`) }]);
    const guarded = await application({ webConf: siteWith({ [name]: source }, `${name}:required = yes`) });
    for (const path of ['/r/log', '/r/?cmd=heads'])
      t.match(await guarded(path), { status: 500, text: `required extension ${name}` });
  });
}

t.test('Python extensions are passed over quietly, and listed by check', async (t) => {
  const webConf = siteWith({}, 'rebase =\nrebase:required = yes\nhgext.mq =\nx = /opt/x.py\nunknown =');
  const get = await application({ webConf });
  t.same([(await get('/r/log')).status, get.logs], [200, []]);
  t.match(await hgweb(['check', '--web-conf', webConf]), {
    code: 0,
    stdout: /Python extensions.*rebase, mq, x, unknown/,
  });
  t.equal(
    (await (await application({ webConf: siteWith({}, 'x = /opt/x.py\nx:required = yes') }))('/r/log')).status,
    500,
  );
});

t.test("an untrusted user's hgrc loads no code, but its access rules hold", async (t) => {
  const module = join(writeFiles(tempFolder(), { 'a.mjs': setup(command('mine')) }), 'a.mjs');
  const repository = makeRepo([{}], {
    hgrc: `[extensions]\nmine = ${module}\n[web]\nallow_read = ann\nmotd = <b>hi</b>\n[trusted]\nusers = *`,
  });
  const owner = process.getuid();
  t.capture(process, 'getuid', () => owner + 1);
  const get = await application(repository);
  t.same([(await get('/log')).status, (await get('/mine', { user: 'ann' })).status], [401, 400]);
  t.match((await get('/log', { user: 'ann' })).text, '&lt;b&gt;hi');
  t.equal(
    (await (await application({ repository, config: [`trusted.users=${owner}`] }))('/mine', { user: 'ann' })).status,
    200,
  );
});

t.test('[trusted] takes the name of a user or a group, and ~NAME is that home', async (t) => {
  const repository = makeRepo([{}], { hgrc: '[web]\nmotd = <b>hi</b>' });
  const { uid, username, homedir } = userInfo();
  const group = (await run('id', ['-gn'])).stdout.trim();
  t.capture(process, 'getuid', () => uid + 1);
  const isTrusted = async (setting) =>
    (await (await application({ repository, config: [setting] }))('/log')).text.includes('<b>hi');
  const settings = [`trusted.users=${username}`, `trusted.groups=${group}`, 'trusted.users=x', 'trusted.groups=x'];
  t.same(await Promise.all(settings.map(isTrusted)), [true, true, false, false]);
  const get = await application({ repository, config: [`extensions.x=~${username}/no-such.mjs`] });
  await get('/log');
  t.match(get.logs, [{ message: join(homedir, 'no-such.mjs') }]);
});

t.test('an exception is a 500 with no stack, or a cut connection, and the log names the extension', async (t) => {
  const stream = `async function* () { for (let i = 0; i < 9; i++) yield Buffer.alloc(1e5); throw new Error('half way'); }`;
  const source = setup(
    `r.webcommand('boom', () => null.x); r.webcommand('half', () => ({ status: 200, headers: {}, body: (${stream})() }));`,
    `export const testedwith = '0.0.9', buglink = 'https://bugs.test';`,
  );
  for (const workers of [0, 1]) {
    const server = await serve(t, siteWith({ faulty: source, bystander: signing('x', 'boom') }), [
      `web.workers=${workers}`,
    ]);
    t.match(await server.get('/r/boom'), { status: 500, text: /^(?!.*(faulty|TypeError|\.mjs)).*internal error/s });
    await t.rejects(server.get('/r/half'));
    for (const message of ['Cannot read', 'half way']) {
      const line = await until(() => server.stderr.split('\n').find((text) => text.includes(message)));
      t.has(JSON.parse(line), { extension: 'faulty', testedwith: '0.0.9', buglink: 'https://bugs.test' });
    }
  }
});

t.test('an answer that looked at the request is never served to another client', async (t) => {
  const guard = setup(
    `r.wrapwebcommand('rawfile', (orig, web) => { if (web.request.headers['x-token'] !== 'yes') throw web.error('forbidden', 'no'); return orig(web); });`,
  );
  const { get } = await serve(t, siteWith({ guard }));
  t.has(await get('/r/raw/0/a', { headers: { 'x-token': 'yes' } }), {
    text: 'a',
    headers: { 'cache-control': 'private, no-store' },
  });
  t.equal((await get('/r/raw/0/a')).status, 403);
});

t.test("the operator's templates and static files override ours one by one", async (t) => {
  const folder = writeFiles(tempFolder(), {
    'tags.eta': '<p>Mine: <%= page.web.name %></p>',
    'brand.css': ':root{}',
    'logo.svg': '<svg/>',
    'paper/map': '',
  });
  const get = await application({
    webConf: configFile(
      `[paths]\nr = ${repo}\n[web]\ntemplates = ${folder}\nstatic = ${folder}\nlogoimg = logo.svg\nlogourl = https://example.org/`,
    ),
  });
  const { text } = await get('/r/tags');
  t.match(text, /class="logo" href="https:\/\/example.org\/".*<p>Mine: r<\/p>/s);
  for (const [name, content] of [
    ['brand.css', ':root{}'],
    ['logo.svg', '<svg/>'],
    ['hgweb.css', '--accent'],
  ])
    t.match((await get(new RegExp(`"([^"]*/${name})"`).exec(text)[1])).text, content);
  t.same(get.logs, []);
  const elsewhere = await (await application({ repository: repo, config: ['web.staticurl=https://cdn.test/hg'] }))('/');
  t.match(elsewhere, {
    text: 'href="https://cdn.test/hg/hgweb.css?v=',
    headers: { 'content-security-policy': "style-src 'self' https://cdn.test;" },
  });
});

t.test('an extension gets the running hgweb-ts, even with another copy beside it', async (t) => {
  const webConf = siteWith({ mine: setup(command('mine', 'version'), "import { version } from 'hgweb-ts';") });
  writeFiles(join(webConf, '../node_modules/hgweb-ts'), {
    'package.json': '{ "type": "module", "exports": "./index.js" }',
    'index.js': "export const version = 'another';",
  });
  for (const workers of [0, 1]) {
    const { get } = await serve(t, webConf, [`web.workers=${workers}`]);
    t.equal((await get('/r/json-mine')).json, version);
  }
});
