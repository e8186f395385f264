import { createHash } from 'node:crypto';
import { symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { builtIns } from '../../dist/server/internals.js';
import { commit, configure, hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { application, basic, configFile, passwordFile, serve } from '../support/servers.js';

const RULES = {
  open: '',
  allowed: 'allow_read = ann\nallow-push = ann',
  denied: 'deny_read = bob\nallow-push = *\ndeny_push = bob',
  nopull: 'allowpull = no\nallow_push = ann',
};
/** Who has each permission, in the order anonymous, ann, bob. */
const EXPECTED = {
  open: { read: [1, 1, 1], pull: [1, 1, 1], push: [0, 0, 0] },
  allowed: { read: [0, 1, 0], pull: [0, 1, 0], push: [0, 1, 0] },
  denied: { read: [0, 1, 0], pull: [0, 1, 0], push: [0, 1, 0] },
  nopull: { read: [1, 1, 1], pull: [0, 0, 0], push: [0, 1, 0] },
};

const oid = createHash('sha256').update('blob').digest('hex');
const batch = (operation) => ({
  method: 'POST',
  headers: { 'content-type': 'application/vnd.git-lfs+json' },
  body: JSON.stringify({ operation, objects: [] }),
});
const commands = builtIns()
  .registrations.filter(({ kind }) => kind === 'webcommand')
  .flatMap(({ args }) => [args[0], ...(args[2].aliases ?? [])]);
const ROUTES = {
  read: [
    ...[...commands, 'subrepos', 'highlightcss', 'json-log', 'raw-file', 'atom-log'].map((command) => [
      `${command}/tip/a`,
    ]),
    [''],
    ['archive/tip.zip'],
    ['?f=0;file=a;style=raw'],
    ['static/hgweb.css'],
  ],
  pull: [
    ...[
      'capabilities',
      'heads',
      'known',
      'lookup&key=tip',
      'branchmap',
      'listkeys&namespace=phases',
      'batch&cmds=heads',
      'between',
      'branches&nodes=',
      'changegroup',
      'changegroupsubset',
      'getbundle',
      'stream_out',
      'clonebundles',
      'clonebundles_manifest',
      'get_cached_bundle_inline&path=all.hg',
      'hello',
    ].map((call) => [`?cmd=${call}`]),
    [`.hg/lfs/objects/${oid}`],
    ['.git/info/lfs/objects/batch', batch('download')],
  ],
  push: [
    ['?cmd=pushkey&namespace=none&key=a&old=&new=', { method: 'POST' }],
    ['?cmd=unbundle&heads=666f726365', { method: 'POST', body: `HG10UN${'\0'.repeat(12)}` }],
    [`.hg/lfs/objects/${oid}`, { method: 'PUT', body: 'blob' }],
    ['.git/info/lfs/objects/batch', batch('upload')],
  ],
};

const paths = Object.entries(RULES).map(
  ([name, rules]) => `${name} = ${makeRepo([{ files: { a: 'a' } }], { hgrc: `[web]\n${rules}` })}`,
);
const site = configFile(
  `[paths]\n${paths.join('\n')}\n[extensions]\nlfs =\n[web]\nallow-archive = zip\nhtpasswd = ${await passwordFile('ann', 'bob')}`,
);
const { get } = await serve(t, site, ['web.push_ssl=no']);

for (const [name, permissions] of Object.entries(EXPECTED)) {
  t.test(`each user gets through each route of "${name}" only with its permission`, async (t) => {
    for (const [permission, expected] of Object.entries(permissions)) {
      for (const [path, options = {}] of ROUTES[permission]) {
        const through = async (login) => {
          const { status } = await get(`/${name}/${path}`, { ...options, headers: { ...options.headers, ...login } });
          return status >= 500 ? status : Number(status !== 401);
        };
        // The allowed user asks first, so that a cache would have something to leak.
        const ann = await through(basic('ann'));
        t.same([await through({}), ann, await through(basic('bob'))], expected, `${permission} ${path}`);
      }
    }
  });
}

t.test('a refusal asks for a password, and tells nothing of the repository', async (t) => {
  t.match(await get('/allowed/log'), {
    headers: { 'www-authenticate': 'Basic realm="Mercurial"' },
    text: /^(?!.*allowed)/s,
  });
  for (const login of [basic('ann', 'wrong'), basic('nobody', 'ann-password'), basic('ann', '')])
    t.equal((await get('/open/log', { headers: login })).status, 401);
  t.equal(
    (await get('/allowed/?cmd=batch&cmds=pushkey+namespace%3Dbookmarks', { headers: basic('ann') })).status,
    400,
    'a batch cannot write',
  );
});

t.test('a push needs POST and TLS', async (t) => {
  const strict = await serve(t, site, ['web.baseurl=https://hg.test/']);
  const headers = { ...basic('ann'), 'x-forwarded-proto': 'https' };
  t.has(await strict.get('/allowed?cmd=unbundle', { headers }), {
    status: 405,
    text: '0\npush requires POST request\n',
  });
  t.has(await strict.get('/allowed?cmd=unbundle', { headers, method: 'POST' }), {
    status: 403,
    text: '0\nssl required\n',
  });
});

t.test('costly pages can be kept for users, while clones and raw files stay public', async (t) => {
  const { get } = await serve(t, site, ['web.login-for-costly=yes']);
  const statuses = (list, headers) =>
    Promise.all(list.map(async (path) => (await get(`/open/${path}`, { headers })).status));
  const costly = [
    'annotate/tip/a',
    'log?rev=a',
    '?rev=a',
    'archive/tip.zip',
    'log/tip/a',
    'compare/0/0',
    '?fa=0;file=a',
  ];
  t.same(
    await statuses(costly, basic('bob')),
    costly.map(() => 200),
  );
  t.same(
    await statuses(costly),
    costly.map(() => 401),
  );
  t.same(await statuses(['', 'log', 'rev/0', 'raw/tip/a', '?cmd=getbundle']), [200, 200, 200, 200, 200]);
});

t.test('a rule in hgrc-not-shared holds in any kind of repository, and at once in the index', async (t) => {
  for (const safe of ['yes', 'no']) {
    const repo = makeRepo([{}], { settings: [`format.use-share-safe=${safe}`] });
    const get = await application({ webConf: configFile(`[paths]\nproject = ${repo}`) });
    const seen = async () => [(await get('/project/')).status, (await get('/?style=raw')).text.includes('project')];
    t.same(await seen(), [200, true]);
    writeFiles(repo, { '.hg/hgrc-not-shared': '[web]\ndeny_read = *\n' });
    t.equal(hg(repo, 'config', 'web.deny_read'), '*\n');
    t.equal((await get('/?style=raw')).text.includes('project'), false);
    t.same(await seen(), [401, false]);
  }
});

t.test('the index shows each change of a rule, and each commit, at once', async (t) => {
  const DENY = '[web]\ndeny_read = *\n';
  const elsewhere = tempFolder();
  const CHANGES = {
    edited: (repo) => writeFiles(repo, { '.hg/hgrc': DENY }),
    added: (repo) => writeFiles(repo, { '.hg/hgrc-not-shared': DENY }),
    included: () => writeFiles(elsewhere, { 'included.rc': DENY }),
    linked: () => writeFiles(elsewhere, { 'linked.rc': DENY }),
  };
  const folder = tempFolder();
  const repos = Object.fromEntries(
    [...Object.keys(CHANGES), 'open'].map((name) => [name, makeRepo([{}], { at: join(folder, name), hgrc: '[web]' })]),
  );
  configure(repos.included, `%include ${elsewhere}/included.rc`);
  symlinkSync(join(elsewhere, 'linked.rc'), join(repos.linked, '.hg/hgrc-not-shared'));
  utimesSync(join(repos.open, '.hg/store/00changelog.i'), 1000, 1000);
  const get = await application({ webConf: configFile(`[paths]\n/ = ${folder}/*`) });
  const shown = async () => (await get('/')).text.match(/(?<=class="name"[^>]*>)\w+|1970-01-01(?=<)/g);
  for (const [name, change] of Object.entries(CHANGES)) {
    for (let i = 0; i < 3; i++) t.ok((await shown()).includes(name));
    change(repos[name]);
    t.notOk((await shown()).includes(name), name);
  }
  t.same(await shown(), ['open', '1970-01-01']);
  // Within a second of the file's last change, hg would only add one second to its old modification time.
  await sleep(1000);
  commit(repos.open, { more: 'x' });
  t.same(await shown(), ['open']);
});
