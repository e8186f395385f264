import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { OTHER_RULES, READ_HOOKS, SETTINGS, UNUSED_SETTINGS, WRITE_HOOKS } from '../../dist/server/internals.js';
import { cloneOf } from '../support/fixtures.js';
import {
  configure,
  flags,
  hg,
  makeRepo,
  nodesOf,
  tempFolder,
  tryHg,
  withMercurial,
  writeFiles,
} from '../support/hg.js';
import { application, hgweb, serve } from '../support/servers.js';
import { extension } from '../support/stand-ins.js';

const twoChangesets = (hgrc) => {
  const repo = makeRepo([{ files: { a: 'open' } }, { files: { a: 'draft' } }], {});
  hg(repo, 'phase', '--public', '0');
  return configure(repo, hgrc ?? '');
};
const tryClone = (url, ...args) => tryHg('.', 'clone', '-U', ...args, url, join(tempFolder(), 'clone'));

t.test("every serving rule and hook of the installed Mercurial's is accounted for", async (t) => {
  const names = withMercurial(
    "from mercurial import configitems\nresult = [(s + b'.' + n).decode() for s, items in configitems.coreitems.items() for n in items]",
    null,
  );
  const serving = names.filter((name) =>
    /^(server|web|censor)\.|\.(server|web)|filter-revs|bundle2-advertise|narrow|exchange$/.test(name),
  );
  t.ok(serving.length > 70);
  const aliases = Object.entries(SETTINGS).map(([name, { alias }]) => name.replace(/\..*/, `.${alias}`));
  t.same(
    serving.filter(
      (name) => !(name in SETTINGS || name in UNUSED_SETTINGS || name in OTHER_RULES || aliases.includes(name)),
    ),
    [],
  );
  const hooks = Array.from(
    hg('.', 'help', '-v', 'config.hooks').matchAll(/^ {4}"([a-z-]+)"$/gm),
    ([, name]) => name,
  ).slice(1);
  t.ok(hooks.length > 20);
  t.same(
    hooks.filter((name) => !(name in READ_HOOKS || WRITE_HOOKS.includes(name))),
    [],
  );
});

t.test('hooks that guard or record reads run, for both bundle formats', async (t) => {
  const notes = tempFolder();
  for (const hook of ['preoutgoing', 'prelistkeys.mine']) {
    const { url } = await serve(t, twoChangesets(`[hooks]\n${hook} = false`));
    for (const args of [[], flags(['devel.legacy.exchange=bundle1'])])
      t.not((await tryClone(url, ...args)).code, 0, `${hook} ${args}`);
  }
  const { url } = await serve(t, twoChangesets(), [
    `hooks.outgoing=touch ${notes}/out`,
    `hooks.listkeys=touch ${notes}/keys`,
  ]);
  t.equal((await tryClone(url)).code, 0);
  t.same(
    ['out', 'keys'].map((name) => existsSync(join(notes, name))),
    [true, true],
  );
});

t.test('views and filters hold for clones, and a filter for pages too', async (t) => {
  for (const [rule, page] of [
    ['[server]\nview = immutable', 200],
    ['[experimental]\nextra-filter-revs = not public()', 404],
  ]) {
    const { url, get } = await serve(t, twoChangesets(rule));
    for (const args of [[], ['--stream']]) t.equal(nodesOf(cloneOf(url, [], '-U', ...args), 'all()').length, 1, rule);
    t.equal((await get('/raw-file/1/a')).status, page);
  }
  for (const revset of ['mine()', 'date("-7")', '(', 'nosuchname']) {
    const get = await application(twoChangesets(`[experimental]\nextra-filter-revs = ${revset}`));
    t.equal((await get('/raw-file/1/a')).status, 500, revset);
    t.match(get.logs, [{ message: /extra-filter-revs/ }]);
  }
});

t.test('the finer bundle settings hold, and a misspelt one is reported', async (t) => {
  const repository = twoChangesets();
  const ask = async (query, ...config) => (await application({ repository, config }))(`/?cmd=${query}`);
  for (const name of ['bundle1gd', 'bundle1.pull', 'bundle1gd.pull'])
    t.match((await ask('getbundle', `server.${name}=no`)).text, /needs a client/);
  t.notMatch((await ask('getbundle', 'server.bundle1=no', 'server.bundle1.pull=yes')).text, /needs a client/);
  t.match((await ask('capabilities')).text, /stream%3Dv2/);
  t.notMatch((await ask('capabilities', 'server.bundle2.stream=no')).text, /stream%3Dv2/);
  t.match(
    (await hgweb(['check', '-R', repository, ...flags(['server.uncompresed=no'])])).stdout,
    /did you mean server.uncompressed/,
  );
});

const python = (imports, body, phase = 'extsetup(ui)') =>
  `from mercurial import ${imports}\ndef ${phase}:\n    ${body.replaceAll('\n', '\n    ')}\n`;
const GUARDS = {
  'a permission hook': python('hgweb', 'hgweb.common.permhooks.append(lambda *args: None)'),
  'a wrapped page': python(
    'extensions, hgweb',
    "extensions.wrapfunction(hgweb.hgweb_mod.webcommands, 'file', lambda orig, web: orig(web))",
  ),
  'a rule set at run time': python('util', "repo.ui.setconfig(b'web', b'allow_read', b'ann')", 'reposetup(ui, repo)'),
  'a repository that conceals': python(
    'util',
    'class Mine(repo.__class__):\n    def filtered(self, *args):\n        return super().filtered(*args)\nrepo.__class__ = Mine',
    'reposetup(ui, repo)',
  ),
  'a module that does not load': 'import no_such_module\n',
};

for (const [what, source] of Object.entries(GUARDS)) {
  t.test(
    `a Python extension with ${what} refuses its repository, until the line that the message gives is added`,
    async (t) => {
      const repository = twoChangesets();
      const config = [extension('mine', source, 'py')];
      const get = await application({ repository, config });
      for (const path of ['/raw-file/0/a', '/?cmd=heads']) t.equal((await get(path)).status, 403);
      const line = /add "(.*)" to \[extensions\]/.exec(get.logs[0].message)[1];
      t.match(await hgweb(['check', '-R', repository, ...flags(config)]), { code: 1, stdout: line });
      t.equal(
        (await (await application({ repository, config: [...config, `extensions.${line}`] }))('/raw-file/0/a')).text,
        'open',
      );
    },
  );
}

t.test('one that changes the wire gets the wire, and one that guards nothing changes nothing', async (t) => {
  const count = join(tempFolder(), 'count');
  const refuse =
    "def refuse(*args, **more):\n    raise error.Abort(b'members only')\nextensions.wrapfunction(exchange, 'getbundlechunks', refuse)";
  const wired = await serve(t, twoChangesets(), [
    extension('mine', python('error, exchange, extensions', refuse), 'py'),
  ]);
  t.match(await tryClone(wired.url), { output: /members only/ });
  t.equal((await wired.get('/log')).status, 200);

  const body = `open('${count}', 'a').write('x')\nextensions.wrapcommand(commands.table, b'commit', lambda orig, *args, **more: orig(*args, **more))`;
  const harmless = await serve(t, twoChangesets(), [
    extension('mine', python('commands, extensions', body), 'py'),
    'extensions.rebase=',
  ]);
  t.same(
    [(await tryClone(harmless.url)).code, (await harmless.get('/annotate/0/a')).status, readFileSync(count, 'utf8')],
    [0, 200, 'x'],
  );
});

t.test('with no Mercurial to ask, an unknown Python extension refuses', async (t) => {
  const config = [extension('mine', '', 'py'), 'web.hg=/no/such/hg'];
  t.equal((await (await application({ repository: twoChangesets(), config }))('/log')).status, 403);
});

t.test("a user's hgrc is read, and a home folder that is closed does not stop the start", async (t) => {
  const repo = twoChangesets();
  const home = writeFiles(tempFolder(), { '.hgrc': '[web]\nallow_raed = ann' });
  const { HGRCPATH, ...env } = { ...process.env, HOME: home };
  t.equal(HGRCPATH, '');
  t.match((await hgweb(['check', '-R', repo], { env })).stdout, /allow_raed/);
  // No folder is closed to root, so the refusal is made to order.
  const closing = `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module'; const { statSync } = fs;
    fs.statSync = (path, ...rest) => { if (String(path).startsWith('${home}')) throw Object.assign(new Error(), { code: 'EACCES' }); return statSync(path, ...rest); }; syncBuiltinESMExports();`;
  const NODE_OPTIONS = `--import=${writeFiles(tempFolder(), { 'close.mjs': closing })}/close.mjs`;
  t.match(await hgweb(['check', '-R', repo], { env: { ...env, NODE_OPTIONS } }), {
    code: 0,
    stdout: /warning: .*\.hgrc: its folder is closed/,
  });
});
