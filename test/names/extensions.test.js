import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { assertSameAnswers } from '../support/compare.js';
import { cloneOf } from '../support/fixtures.js';
import { addHistory, configure, flags, hg, makeRepo, nodeOf, nodesOf, tempFolder, writeFiles } from '../support/hg.js';
import { application, configFile, hgServe, hgweb, serve } from '../support/servers.js';

const inUrl = (name) => encodeURIComponent(name).replaceAll('%2F', '%252F');
const revOf = async (get, name) => (await get(`/json-rev/${inUrl(name)}`)).json.rev;
const byName = (name) => [`/json-rev/${inUrl(name)}`, `/raw-file/${inUrl(name)}/a`, `/archive/${inUrl(name)}.tar.gz`];
const LISTS = [
  '/json-branches',
  '/raw-branches',
  '/atom-branches',
  '/json-tags',
  '/raw-tags',
  '/json-summary',
  '/raw-log',
];
const ARCHIVES = ['web.allow-archive=gz', 'web.name=r'];

/** hgweb is started anew each time, as it misses a change within one second. */
async function assertAsHgweb(t, ours, repo, paths, notFound = []) {
  await assertSameAnswers(t, ours.get, (await hgServe(t, repo, ARCHIVES)).get, paths, { 404: notFound });
}

const onTopic = (topic, more) => ({ files: { a: `${topic} ${more?.branch}` }, extra: { topic }, ...more });

function repoWithTopics(hgrc = '[extensions]\ntopic =') {
  const repo = makeRepo([
    { files: { a: 'reviewed' } },
    onTopic('parser'),
    { files: { a: 'stable' }, parents: [0], branch: 'stable' },
    onTopic('parser', { branch: 'stable' }),
    onTopic('alone', { branch: 'unborn', parents: [0] }),
    onTopic('stable', { parents: [0] }),
    onTopic('concealed', { parents: [0], secret: true }),
  ]);
  hg(repo, 'phase', '--public', '0');
  return configure(repo, `${hgrc}\n[phases]\npublish = no`);
}

t.test('with topic on, names mean what they do to hgweb, through pushes and changes of phase', async (t) => {
  const repo = repoWithTopics();
  const ours = await serve(t, repo, ARCHIVES);
  const names = ['default', 'stable', 'unborn', 'parser', 'alone', 'concealed', 'late'];
  const paths = [...names.flatMap(byName), ...LISTS, '/json-log?rev=head()', '/json-log?rev=parser'];
  t.equal((await ours.get('/raw-file/default/a')).text, 'reviewed');
  const later = [onTopic('late', { parents: [1] }), { parents: [2], branch: 'stable', files: { a: 'b' } }];
  for (const [change, unknown] of [
    [() => {}, ['unborn', 'concealed', 'late']],
    [() => addHistory(repo, later), ['unborn', 'concealed']],
    [() => hg(repo, 'phase', '--public', '1'), ['unborn', 'concealed']],
    [() => hg(repo, 'phase', '--draft', '--force', '1', '6'), ['unborn']],
  ]) {
    change();
    await assertAsHgweb(t, ours, repo, paths, unknown.flatMap(byName));
  }
});

t.test('a topic has a qualified name, by which it is listed and linked', async (t) => {
  const repo = addHistory(repoWithTopics(), [{ parents: [0], extra: { topic: 'own', 'topic-namespace': 'ann' } }]);
  const get = await application(repo);
  const revs = {
    'default//ann/own': 7,
    'default//stable': 5,
    'unborn//alone': 4,
    'stable//parser': 3,
    'default//parser': 1,
  };
  for (const [name, rev] of Object.entries(revs)) {
    t.equal(await revOf(get, name), rev, name);
    t.match((await get(`/json-log?rev=branch("${name}")`)).json.entries, { 0: { rev }, length: 1 });
  }
  const { branches } = (await get('/json-branches')).json;
  t.same(
    branches.flatMap(({ fqbn }) => fqbn ?? []),
    Object.keys(revs),
  );
  t.has(branches[0], { branch: 'default', topic: 'own' });
  t.match((await get('/json-shortlog/tip?branch=default')).json.changesets, { 0: { rev: 0 }, length: 1 });

  for (const page of ['/branches', '/shortlog', '/summary']) {
    const { text } = await get(page);
    t.match(text, inUrl('unborn//alone'), page);
    t.notMatch(text, 'concealed');
    for (const [, link] of text.matchAll(/href="(\/(?:rev|shortlog|file)\/[^"]*)"/g))
      t.equal((await get(link)).status, 200, link);
  }
});

t.test('a pruned changeset below a topic is not the branch, at once', async (t) => {
  const repo = addHistory(repoWithTopics('[extensions]\ntopic =\n[experimental]\nevolution = createmarkers'), [
    { files: { a: 'withdrawn' }, parents: [0] },
    onTopic('above'),
  ]);
  const ours = await serve(t, repo, ARCHIVES);
  t.equal((await ours.get('/raw-file/default/a')).text, 'withdrawn');
  for (const rev of [7, 1, 2]) hg(repo, 'debugobsolete', nodeOf(repo, rev));
  hg(repo, 'bookmark', '--hidden', '-r', '1', 'pin');
  t.equal((await ours.get('/raw-file/default/a')).text, 'reviewed');
  await assertAsHgweb(t, ours, repo, [...['default', 'stable', 'parser', 'above'].flatMap(byName), ...LISTS]);
  for (const [, link] of (await ours.get('/shortlog')).text.matchAll(/href="(\/shortlog\/[^"]*)"/g))
    t.equal((await ours.get(link)).status, 200, link);
});

t.test('check warns if Mercurial cannot load the extension whose names we give', async (t) => {
  const broken = { 'hgext3rd/__init__.py': '', 'hgext3rd/topic.py': 'raise ImportError("too old")' };
  const repo = makeRepo([], { hgrc: '[extensions]\ntopic =' });
  t.match((await hgweb(['check', '-R', repo])).stdout, '0 warnings');
  const env = { PYTHONPATH: writeFiles(tempFolder(), broken) };
  t.match((await hgweb(['check', '-R', repo], { env })).stdout, 'warning: Mercurial cannot load topic');
});

t.test('with topic off, a topic is part of its branch', async (t) => {
  const repo = repoWithTopics('[extensions]\ntopic = !');
  await assertAsHgweb(t, await serve(t, repo, ARCHIVES), repo, [...byName('default'), ...LISTS], byName('parser'));
});

function addPatch(repo, name, ...args) {
  hg(writeFiles(repo, { a: `${name}\n` }), 'qnew', '-m', name, ...args, name);
}

function repoWithQueue() {
  const repo = makeRepo([{ files: { a: 'one\n' } }], { hgrc: '[extensions]\nmq =' });
  hg(repo, 'update');
  hg(repo, 'tag', 'v1');
  hg(repo, 'qinit', '--create-repo');
  for (const name of ['first.patch', 'v1', 'sub/last']) addPatch(repo, name);
  return repo;
}

t.test('with mq on, applied patches are tags, at once after each change of the queue', async (t) => {
  const repo = repoWithQueue();
  const ours = await serve(t, repo, ARCHIVES);
  const names = ['first.patch', 'v1', 'sub/last', 'renamed', 'other', 'qtip', 'qbase', 'qparent'];
  const pathsOf = (name) => (name === 'qtip' ? byName(name) : [`/json-rev/${inUrl(name)}`]);
  const paths = [...names.flatMap(pathsOf), ...LISTS, '/json-log?rev=tag()'];
  t.equal(await revOf(ours.get, 'qbase'), 2);
  const newQueue = () => (hg(repo, 'qpop', '--all'), hg(repo, 'qqueue', '--create', 'second'), addPatch(repo, 'other'));
  const lostPatch = () =>
    writeFiles(repo, { '.hg/patches-second/status': `${nodeOf(repo, 'tip')}:other\n${'1'.repeat(40)}:lost\n` });
  for (const [change, known] of [
    [() => {}, 'first.patch v1 sub/last qtip qbase qparent'],
    [() => hg(repo, 'qrename', 'first.patch', 'renamed'), 'renamed v1 sub/last qtip qbase qparent'],
    [() => hg(repo, 'phase', '--secret', '--force', 'qtip'), 'renamed v1 qtip qbase qparent'],
    [() => hg(repo, 'qfinish', 'qbase'), 'v1 qtip qbase qparent'],
    [newQueue, 'v1 other qtip qbase qparent'],
    [lostPatch, 'v1'],
  ]) {
    change();
    const unknown = names.filter((name) => !known.split(' ').includes(name));
    await assertAsHgweb(t, ours, repo, paths, unknown.flatMap(pathsOf));
  }
});

t.test('qclone gets the history without the patches, and the queue unapplied', async (t) => {
  const repo = repoWithQueue();
  hg(repo, 'commit', '--mq', '-m', 'Add patches');
  const { url } = await serve(t, configFile(`[paths]\n/ = ${join(repo, '..')}/*`));
  const clone = join(tempFolder(), 'clone');
  hg('.', ...flags(['extensions.mq=']), 'qclone', `${url}repo`, clone);
  t.same(nodesOf(clone, 'all()'), nodesOf(repo, '::qparent'));
  hg(configure(clone, '[extensions]\nmq ='), 'qpush', '--all');
  t.equal(readFileSync(join(clone, 'a'), 'utf8'), 'sub/last\n');
});

t.test('with mq off, its files name nothing', async (t) => {
  const get = await application({ repository: repoWithQueue(), config: ['extensions.mq=!'] });
  t.equal((await get('/json-rev/qtip')).status, 404);
});

t.test("with remotenames on, a peer's bookmarks and open branches are names", async (t) => {
  const peer = makeRepo([
    { files: { a: 'one' } },
    { files: { a: 'side' }, branch: 'side' },
    { branch: 'shut', extra: { close: '1' } },
    { files: { a: 'two' }, parents: [0] },
  ]);
  hg(peer, 'bookmark', '-r', '1', 'mark');
  const repo = configure(cloneOf(peer, [], '-U'), '[extensions]\nremotenames =');
  hg(repo, 'pull');
  hg(repo, 'bookmark', '--delete', 'mark');
  const ours = await serve(t, repo, ARCHIVES);
  const names = ['mark', 'default/mark', 'default/side', 'default/shut', 'default/default', 'default/none'];
  const paths = names.flatMap((name) => [`/json-rev/${inUrl(name)}`, `/?cmd=lookup&key=${name}`]);
  t.equal(await revOf(ours.get, 'default/mark'), 1);
  const moveMark = () => (
    hg(peer, 'bookmark', '--force', '-r', '0', 'mark'),
    hg(repo, 'pull'),
    hg(repo, 'bookmark', '-d', 'mark')
  );
  for (const [change, unknown] of [
    [() => {}, ['default/shut', 'default/none']],
    [moveMark, ['default/shut', 'default/none']],
    [
      () => configure(repo, '[remotenames]\nhoistedpeer = other\nbranches = no'),
      names.filter((name) => name !== 'default/mark'),
    ],
  ]) {
    change();
    await assertAsHgweb(
      t,
      ours,
      repo,
      paths,
      unknown.map((name) => `/json-rev/${inUrl(name)}`),
    );
  }
});

t.test('check says which names are lost', async (t) => {
  const { stdout } = await hgweb(['check', '-R', repoWithTopics()]);
  t.match(stdout, /note: of the names that topic adds, .* s1 .* do not work on pages/);
  t.notMatch((await hgweb(['check', '-R', repoWithQueue()])).stdout, 'do not work');
});
