import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { cloneOf } from '../support/fixtures.js';
import {
  addHistory,
  AS_PUBLIC,
  commit,
  configure,
  hg,
  makeRepo,
  nodeOf,
  nodesOf,
  ROOT,
  tempFolder,
  tryHg,
  writeFiles,
} from '../support/hg.js';
import { EVOLVE, OPEN } from '../support/mercurials.js';
import { configFile, passwordFile, serve, until, withLogin } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';
import { receiver } from './webhook-receiver.js';

const NOTHING = {
  changeset_count: 0,
  changesets: [],
  branches: [],
  topics: [],
  tags: [],
  bookmarks: [],
  phases: [],
  marker_count: 0,
  truncated: false,
};

/** A served repository and a clone. `push` gives what the next event has besides its repository and its user. */
async function site(t, repo, settings = [], hgrc = '') {
  const ci = await receiver(t);
  const server = await serve(t, repo, [...OPEN, ...ci.settings, ...settings]);
  const clone = configure(
    cloneOf(
      server.url,
      settings.filter((one) => EVOLVE.includes(one)),
    ),
    hgrc,
  );
  let count = 0;
  const next = async () => {
    const { data } = await ci.heard(++count);
    return Object.fromEntries(Object.keys(NOTHING).map((key) => [key, data[key]]));
  };
  const push = async (...args) => {
    const { code, output } = await tryHg(clone, 'push', ...args);
    if (code > 1) throw new Error(output);
    return next();
  };
  return { ci, server, clone, push, next };
}

const heads = (name, node) => ({ name, node, heads: [node] });

t.test("an event has the repository, the user and hg's own facts, in the manual's form", async (t) => {
  const [repo, ci] = [makeRepo([{}], AS_PUBLIC), await receiver(t)];
  const listener = setUpBy(
    `r.pushevent((web, event) => { web.log('info', 'heard', { heard: event }); event.user = 'changed'; })`,
  );
  const settings = [
    listener,
    ...ci.settings,
    'web.allow-push=ann',
    'web.push_ssl=no',
    `web.htpasswd=${await passwordFile('ann')}`,
  ];
  const server = await serve(t, configFile(`[paths]\nteam/app = ${repo}`), settings);
  const clone = addHistory(cloneOf(repo), [{ message: 'Fix "it" 文字\n\nWhy.', user: 'Åsa', date: [1e9, -3600] }]);
  hg(clone, 'bookmark', '-r', 'tip', 'rélease');
  t.has(await tryHg(clone, 'push', '-B', 'rélease', withLogin(`${server.url}team/app`, 'ann')), { code: 0 });

  const [{ node, parents, user, date, desc, branch, phase }] = JSON.parse(hg(repo, 'log', '-r', 'tip', '-Tjson'));
  const payload = await ci.heard(1);
  const data = {
    repository: { path: 'team/app', name: 'team/app', url: `${server.url}team/app` },
    user: 'ann',
    ...NOTHING,
    changeset_count: 1,
    changesets: [{ node, parents, user, date, desc, branch, topic: null, phase }],
    branches: [{ ...heads('default', node), closed: false }],
    bookmarks: [{ name: 'rélease', action: 'created', old: null, new: node }],
  };
  t.strictSame(payload, { type: 'push', timestamp: new Date(payload.timestamp).toISOString(), data });
  t.match(
    await until(() => /"heard":(.*),"msg"/.exec(server.stderr)?.[1]),
    JSON.stringify(data),
    'an extension gets the same',
  );
  const keysOf = (value) => JSON.stringify(value, null, 1).match(/"\w+":/g);
  const [documented] = /(?<=```json\n).*?(?=```)/s.exec(readFileSync(join(ROOT, 'docs/webhooks.md'), 'utf8'));
  t.same(keysOf(JSON.parse(documented)), keysOf(payload));
});

t.test('bookmarks, phases, tags and branches are each reported, and a push that changes nothing is not', async (t) => {
  const repo = makeRepo([{}, {}], { hgrc: '[hooks]\npretxnchangegroup.no = test -z "$(hg log -k forbidden)"' });
  const { clone, push, ci } = await site(t, repo, ['phases.publish=no']);
  const [first, second] = nodesOf(repo, 'all()');
  const named = (action, old, now, name = 'b') => [{ name, action, old, new: now }];

  t.has(await tryHg(clone, 'push'), { code: 1 });
  const rejected = addHistory(cloneOf(repo), [{ message: 'forbidden' }]);
  t.has(await tryHg(rejected, 'push', hg(clone, 'paths', 'default').trim()), { code: 255 });
  hg(clone, 'bookmark', '-i', '-r', '0', 'b');
  t.same(await push('-B', 'b'), { ...NOTHING, bookmarks: named('created', null, first) });
  hg(clone, 'bookmark', '-i', '-r', '1', 'b');
  t.same(await push(), { ...NOTHING, bookmarks: named('moved', first, second) });
  hg(clone, 'bookmark', '-d', 'b');
  t.same(await push('-B', 'b'), { ...NOTHING, bookmarks: named('deleted', second, null) });
  hg(clone, 'phase', '--public', '1');
  t.same(await push(), { ...NOTHING, phases: [{ from: 'draft', to: 'public', count: 2, heads: [second] }] });

  hg(clone, 'tag', '-r', '0', 'v1');
  t.same((await push()).tags, named('created', null, first, 'v1'));
  hg(clone, 'tag', '-f', '-r', '1', 'v1');
  t.same((await push()).tags, named('moved', first, second, 'v1'));
  hg(clone, 'tag', '--remove', 'v1');
  t.same((await push()).tags, named('deleted', second, null, 'v1'));

  addHistory(clone, [
    { branch: 'side' },
    { branch: 'side', extra: { close: '1' } },
    { parents: [4] },
    { parents: [3] },
  ]);
  const { branches, tags } = await push('--force');
  t.same(tags, []);
  t.same(branches, [
    { name: 'default', node: nodeOf(clone, 8), heads: nodesOf(clone, '7:8'), closed: false },
    { ...heads('side', nodeOf(clone, 6)), closed: true },
  ]);
  t.equal(ci.requests.length, 8);
});

t.test("an old client's separate requests are separate events", async (t) => {
  const repo = makeRepo([{}]);
  const { clone, push, next } = await site(t, repo, ['phases.publish=no'], '[devel]\nlegacy.exchange = bundle1');
  const node = commit(clone, { a: 'a' });
  hg(clone, 'bookmark', 'b');
  hg(clone, 'phase', '--public', '.');
  t.has(await push('-B', 'b'), { changeset_count: 1 });
  t.same(await next(), { ...NOTHING, phases: [{ from: 'draft', to: 'public', count: 2, heads: [node] }] });
  t.same(await next(), { ...NOTHING, bookmarks: [{ name: 'b', action: 'created', old: null, new: node }] });
});

t.test('a large push is cut, and says so', async (t) => {
  const repo = makeRepo([{}]);
  const { clone, push } = await site(t, repo);
  const root = nodeOf(repo, 0);
  const tags = Array.from({ length: 1001 }, (_, i) => `${root} v${i}\n`).join('');
  addHistory(clone, [...Array(30).fill({}), { files: { '.hgtags': tags }, message: `${'a'.repeat(999)}😀` }]);
  const event = await push();
  t.has(event, { changeset_count: 31, truncated: true, tags: { length: 1000 } });
  t.same(
    event.changesets.map(({ node }) => node),
    nodesOf(clone, '12:'),
  );
  t.equal(event.changesets.at(-1).desc, 'a'.repeat(999));
});

t.test('topics are reported, and what a push makes hidden or secret is never named', async (t) => {
  const repo = makeRepo([{ files: { a: '' } }, { secret: true, message: 'was secret' }]);
  const folder = writeFiles(tempFolder(), {
    'hide.py': `from mercurial import phases
def hide(repo, **_):
    phases.retractboundary(repo, repo.currenttransaction(), phases.secret, [c.node() for c in repo.set(b'desc(hush)')])
`,
  });
  configure(repo, `[hooks]\npretxnclose.hide = python:${folder}/hide.py:hide`);
  const hgrc = '[extensions]\nevolve =\ntopic =';
  const { clone, push, ci } = await site(t, repo, [...EVOLVE, 'web.view=all'], hgrc);

  hg(clone, 'topic', 'work');
  const draft = commit(clone, { b: '1' });
  hg(clone, 'bookmark', 'b');
  const first = await push('-B', 'b');
  t.same(
    [first.branches, first.topics, first.changesets[0].topic],
    [[], [{ ...heads('work', draft), branch: 'default' }], 'work'],
  );

  const passing = commit(clone, { b: '2' }, '--amend');
  const amended = commit(clone, { b: '3' }, '--amend');
  t.has(await push(), {
    changeset_count: 1,
    marker_count: 2,
    bookmarks: [{ action: 'moved', old: null, new: amended }],
  });
  hg(clone, 'phase', '--public', '.');
  t.same((await push()).branches, [{ ...heads('default', amended), closed: false }]);

  const shown = commit(clone, { c: '' });
  hg(clone, 'bookmark', '-i', 'b');
  const secret = commit(clone, { d: '' }, '-m', 'hush');
  hg(clone, 'bookmark', 'hush');
  t.has(await push('-B', 'hush', '-B', 'b'), {
    changeset_count: 1,
    changesets: [{ node: shown }],
    bookmarks: { length: 1 },
  });
  t.equal(hg(repo, '--config=extensions.evolve=', 'log', '-r', secret, '-T', '{phase} {bookmarks}'), 'secret hush');
  t.notMatch(
    ci.requests
      .slice(1)
      .map(({ body }) => body)
      .join(),
    new RegExp([draft, passing, secret, 'hush'].join('|')),
  );

  addHistory(clone, [{ parents: [0], message: 'was secret', date: [1500003600, 0] }]);
  t.has(await push('--force', '-r', 'tip'), {
    changeset_count: 1,
    changesets: [{ node: nodeOf(repo, 1) }],
    phases: { length: 0 },
  });
  hg(clone, 'prune', '-r', 'tip');
  t.same(await push('-r', '0'), { ...NOTHING, marker_count: 1 });
});

t.test('a tag changes only if it does for a reader, whatever happens to the changeset that set it', async (t) => {
  const repo = makeRepo([{ files: { a: '' } }]);
  const { clone, push } = await site(t, repo, EVOLVE, '[extensions]\nevolve =\ntopic =');
  const [root] = nodesOf(repo, '0');
  hg(clone, 'tag', '-r', '0', 'v1');
  t.same((await push()).tags, [{ name: 'v1', action: 'created', old: null, new: root }]);
  hg(clone, 'commit', '--amend', '-m', 'Reworded');
  t.has(await push(), { changeset_count: 1, tags: { length: 0 } });
  hg(clone, 'prune', '-r', '.');
  t.same((await push()).tags, [{ name: 'v1', action: 'deleted', old: root, new: null }]);
});
