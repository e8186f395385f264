import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { membersOf } from '../support/compare.js';
import { cloneOf } from '../support/fixtures.js';
import {
  addHistory,
  commit,
  configure,
  flags,
  hg,
  hgBytes,
  makeRepo,
  nodeOf,
  nodesOf,
  tempFolder,
  tryHg,
  writeFiles,
} from '../support/hg.js';
import { application, configFile, hgweb, serve } from '../support/servers.js';

function nested() {
  const parent = makeRepo();
  const sub = makeRepo([], { at: join(parent, 'libs/sub') });
  const inner = makeRepo([], { at: join(sub, 'inner') });
  commit(inner, { i: 'inner' });
  commit(sub, { s: 'sub', '.hgsub': 'inner = inner\n' });
  commit(parent, { p: 'parent', '.hgsub': 'libs/sub = libs/sub\n' });
  return { parent, sub, inner };
}

/** A changeset that pins whatever it likes. */
function pinning(repo, ...pins) {
  const files = {
    '.hgsub': pins.map(([path, source]) => `${path} = ${source}\n`).join(''),
    '.hgsubstate': pins.map(([path, , node]) => `${node} ${path}\n`).join(''),
  };
  return addHistory(repo, [{ files }]);
}

t.test('nested subrepositories survive clone, commit, push and a second clone', async (t) => {
  const { parent, inner } = nested();
  const { url, get } = await serve(t, parent, ['web.allow-push=*', 'web.push_ssl=no'], { args: ['-S'] });
  const clone = cloneOf(url);
  writeFiles(clone, { 'libs/sub/inner/i': 'changed' });
  hg(clone, 'commit', '-S', '-m', 'Deep');
  t.match(await tryHg(clone, 'push'), { code: 0, output: /^(?!.*warning).*pushing subrepo libs\/sub\/inner/s });
  t.equal(readFileSync(join(cloneOf(url), 'libs/sub/inner/i'), 'utf8'), 'changed');
  commit(clone, { p: 'again' });
  t.match((await tryHg(clone, 'push')).output, 'no changes made to subrepo libs/sub since last push');
  t.match((await get('/libs/sub/file/tip')).text, `<a href="/libs/sub/inner/file/${nodeOf(inner, 'tip')}">inner</a>`);
  t.match((await get('/json-file/tip')).json.subrepos, [{ path: 'libs/sub', present: true }]);

  t.test('a push that pins a revision which the server lacks is warned of it', async (t) => {
    for (const [i, legacy] of [[], flags(['devel.legacy.exchange=bundle1'])].entries()) {
      const careless = pinning(cloneOf(url, [], '-U'), ['libs/sub', 'libs/sub', `${i + 1}`.repeat(40)]);
      const push = join(
        writeFiles(tempFolder(), { 'p.py': 'from mercurial import context\ncontext.basectx.substate = {}\n' }),
        'p.py',
      );
      t.match(await tryHg(careless, 'push', ...legacy, ...flags([`extensions.p=${push}`])), {
        code: 0,
        output: /remote: warning: \w+ pins revision (1|2){12} of the subrepository libs\/sub, which this server lacks/,
      });
    }
    t.match((await get('/json-subrepos?rev=0%2Btip')).json.pins, [
      { path: 'libs/sub', source: 'libs/sub', kind: 'hg', present: true },
      { revision: '2'.repeat(40), present: false },
    ]);
    t.match((await get('/subrepos')).text, '>missing<');
    t.match(await hgweb(['subrepos', 'verify', '-R', parent]), {
      code: 1,
      stdout: `missing ${'1'.repeat(40)} hg libs/sub libs/sub`,
    });
    t.match(await hgweb(['subrepos', 'verify', '-R', parent, '-r', '0:2']), { code: 0, stdout: /^present/ });
  });
});

t.test("archives hold subrepositories as hg archive -S does, under each one's access rules", async (t) => {
  const { parent, inner } = nested();
  const get = await application({ repository: parent, config: ['web.allow-archive=gz', 'web.archivesubrepos=yes'] });
  t.strictSame(
    membersOf((await get('/archive/0.tar.gz')).bytes),
    membersOf(hgBytes(parent, 'archive', '-S', '-t', 'tar', '-p', 'repo-0', '-')),
  );
  configure(inner, '[web]\nallow_read = ann');
  t.same(
    [(await get('/archive/0.tar.gz')).status, (await get('/archive/0.tar.gz', { user: 'ann' })).status],
    [401, 200],
  );
  t.equal((await get('/libs/sub/log')).status, 400, 'and are not published without -S');
});

t.test('no .hgsub leads outside what is published', async (t) => {
  const top = tempFolder();
  const outside = makeRepo([{ files: { secret: 'outside' } }], { at: join(top, 'outside') });
  const node = nodeOf(outside, 0);
  const parent = makeRepo([], { at: join(top, 'parent') });
  symlinkSync(outside, join(parent, 'link'));
  const get = await application({
    webConf: configFile(`[paths]\nparent = ${parent}\n[web]\nallow-archive = gz\narchivesubrepos = yes`),
  });
  for (const pin of [
    ['../outside', '../outside'],
    ['a', '../outside'],
    ['a', outside],
    ['link', 'link'],
  ]) {
    pinning(parent, [...pin, node]);
    t.match(`${(await get('/parent/archive/tip.tar.gz')).status}`, /^40[34]$/, `${pin}`);
    t.match((await get('/parent/json-subrepos?rev=tip')).json.pins, [{ present: false }]);
  }
});

t.test('subrepos pull makes a mirror self-contained', async (t) => {
  const { parent, inner } = nested();
  const moved = makeRepo([{ files: { m: 'moved' } }]);
  const [origin, second] = [await serve(t, parent, [], { args: ['-S'] }), await serve(t, moved)];
  const mirror = cloneOf(origin.url, [], '-U');
  const pull = (...args) => hgweb(['subrepos', 'pull', '-R', mirror, ...args]);
  t.match(await pull('--subrev', 'tip'), { code: 0, stdout: /libs\/sub: cloning.*libs\/sub\/inner: cloning/s });
  t.same(nodesOf(join(mirror, 'libs/sub/inner'), 'all()'), nodesOf(inner, 'all()'));
  t.match(await pull(), { code: 0, stdout: /^libs\/sub: has its pinned revisions/ });

  const later = cloneOf(moved);
  const node = commit(later, { m: 'later' });
  const third = await serve(t, later);
  const marker = join(tempFolder(), 'ran');
  const hostile = [
    ['../out', second.url],
    ['x', `--config=hooks.pre-clone=touch ${marker}`],
    ['y', `ssh://-oProxyCommand=touch%20${marker}/x`],
    ['z', moved],
    ['.hg/x', second.url],
  ];
  pinning(mirror, ...hostile.map((pin) => [...pin, node]), ['moving', second.url, nodeOf(moved, 0)]);
  pinning(mirror, ['moving', third.url, node]);
  const { code, stderr } = await pull('--subrev', '1:');
  t.same(
    [
      code,
      stderr.match(/^warning: /gm).length,
      existsSync(marker),
      existsSync(join(mirror, 'z')),
      existsSync(join(mirror, '../out')),
    ],
    [1, 5, false, false, false],
  );
  t.equal(nodeOf(join(mirror, 'moving'), 'tip'), node, 'it goes on after a failure, and follows a source that changed');
});
