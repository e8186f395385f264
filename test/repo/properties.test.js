import t from 'tap';
import { narrowedTo, assertSameAnswers } from '../support/compare.js';
import { hg, makeRepo, withMercurial, writeFiles, nodeOf } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { application, hgServe } from '../support/servers.js';

function randomRevset(random, revs, depth) {
  const set = () => randomRevset(random, revs, depth - 1);
  const rev = () => random.pick(revs);
  const leaves = [
    rev,
    rev,
    () => `${rev()}:${rev()}`,
    () => `:${rev()}`,
    () => `(${rev()}:)`,
    () =>
      random.pick([
        'all()',
        'none()',
        'merge()',
        'head()',
        'closed()',
        'branchpoint()',
        'draft()',
        'public()',
        'secret()',
        'obsolete()',
        'orphan()',
        'hidden()',
        'tag()',
        'bookmark()',
        'tip',
        'mark',
        'v-1',
        'extra(close)',
        'extra(branch, next)',
      ]),
    () =>
      random.pick([
        'file("path:docs")',
        'author(ann)',
        'user("BOB")',
        'desc(fix)',
        'keyword(lib)',
        'branch(default)',
        'present(nothing)',
        `rev(${rev()})`,
        `matching(${rev()}, "user branch")`,
      ]),
    () =>
      `date("${random.pick(['2015', '<2016-03', '>2016-03-04', '2015-06 to 2016-08-01', 'Mar 2016', '<2016-01-01 10:00 +0200', '>5/7/2015'])}")`,
    () =>
      `${random.pick(['file', 'adds', 'removes', 'modifies'])}("${random.pick(['src/*', '**.c', 'glob:src/**', 'relglob:*.txt', 'file?.{c,txt}', 'rootfilesin:src', 'src'])}")`,
    () => `follow("${random.pick(['src', 'docs', 'glob:*'])}", startrev=${rev()})`,
  ];
  const branches = [
    () => `(${set()}) ${random.pick(['and', 'or', '-', '+', '&', '::', '%', ':'])} (${set()})`,
    () => `${set()} ${random.pick(['and', 'or', '-'])} ${set()}`,
    () => `${random.pick(['not ', '::', '!'])}(${set()})`,
    () => `((${set()})${random.pick(['::', '^', '^2', '^0', '%', '#generations[-2]', '#g[1:2]', '#g[-1:1]'])})`,
    () => `((${set()})~2 and all())`,
    () => `${random.pick(['ancestors', 'descendants'])}(${set()}${random.pick(['', ', 2', ', depth=1'])})`,
    () =>
      `${random.pick(['parents', 'p1', 'p2', 'children', 'heads', 'roots', 'min', 'max', 'reverse', 'only', 'branch', 'stack', 'successors', 'commonancestors', 'first', 'last'])}(${set()})`,
    () => `${random.pick(['first', 'last', 'limit'])}(${set()}, 3)`,
    () => `sort(${set()}, "${random.pick(['-date', 'user -rev', 'branch desc', 'node'])}")`,
    () => `(ancestor(${rev()}, ${rev()}) and all())`,
  ];
  return `${random.pick(depth > 0 ? branches : leaves)()}`;
}

for (const seed of [1, 2, 3, 4]) {
  const random = randomSource(seed);
  const repo = makeRepo(randomHistory(random, 45), { hgrc: '[experimental]\nevolution = createmarkers' });
  const changesets = JSON.parse(
    hg(repo, 'log', '-r', 'not secret()', '-T', '{dict(rev, files=file_adds, more=file_mods)|json},').replace(
      /(.*),$/s,
      '[$1]',
    ),
  );
  const revs = changesets.map(({ rev }) => rev);
  writeFiles(repo, {
    '.hg/bookmarks': `${nodeOf(repo, revs[7])} mark\n`,
    '.hg/localtags': `${nodeOf(repo, revs[9])} v-1\n`,
  });
  hg(repo, 'phase', '--public', '-r', `${revs[12]}`);

  t.test(`seed ${seed}: diffs equal Mercurial's`, async (t) => {
    const settings = [
      ['git=1', 'showfunc=1'],
      ['ignorewsamount=1', 'unified=1'],
      ['ignoreblanklines=1', 'ignorewseol=1'],
      ['git=1', 'unified=0'],
    ][seed - 1].map((setting) => `diff.${setting}`);
    const paths = revs.flatMap((rev) => [`/raw-rev/${rev}`, `/json-graph/${rev}?revcount=9`]);
    await assertSameAnswers(
      t,
      await application({ repository: repo, config: settings }),
      (await hgServe(t, repo, settings)).get,
      [...paths, '/json-branches'],
    );
  });

  t.test(`seed ${seed}: annotations equal Mercurial's`, async (t) => {
    const [ours, theirs] = [await application(repo), await hgServe(t, repo)];
    const asked = changesets
      .reverse()
      .flatMap(({ rev, files, more }) => [...files, ...more].map((path) => `${rev}/${path}`));
    for (const place of seed % 2 ? asked : asked.reverse()) {
      const path = `/json-annotate/${place}${random.pick(['', '', '?ignorews=1', '?ignorewsamount=1', '?ignorewseol=1'])}`;
      const wanted = (await theirs.get(path)).json.annotate;
      t.strictSame(narrowedTo((await ours(path)).json.annotate, wanted), wanted, path);
      const comparison = `/json-comparison/${place}?context=${random.below(3)}`;
      t.strictSame(
        (await ours(comparison)).json.comparison,
        (await theirs.get(comparison)).json.comparison,
        comparison,
      );
    }
  });

  t.test(`seed ${seed}: revsets equal Mercurial's, in order`, async (t) => {
    const revsets = Array.from({ length: 150 }, () => randomRevset(random, revs, 1 + random.below(3)));
    const expected = withMercurial(
      `import os
os.chdir(data['repo'])
from mercurial import hg, revset
repo = hg.repository(ui, data['repo'].encode()).filtered(b'served')
result = [list(revset.match(ui, ('reverse(%s)' % text).encode(), lookup=revset.lookupfn(repo))(repo)) for text in data['revsets']]`,
      { repo, revsets },
    );
    const get = await application(repo);
    for (const [i, revset] of revsets.entries()) {
      const { mode, entries } = (await get(`/json-log?revcount=99&rev=${encodeURIComponent(revset)}`)).json;
      t.strictSame([mode, entries.map(({ rev }) => rev)], ['revset', expected[i]], revset);
    }
  });
}
