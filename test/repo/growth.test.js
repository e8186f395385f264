import t from 'tap';
import { Slice, workWithin } from '../../dist/server/internals.js';
import { shapedRepo } from '../bench/shapes.js';
import { hg, makeRepo, tempFolder } from '../support/hg.js';
import { application } from '../support/servers.js';

/** The work that a first request counts. The benchmark has the times. */
async function workFor(repository, path, config = []) {
  const get = await application({ repository, config });
  const slice = new Slice(Infinity, Infinity);
  workWithin(slice);
  const answer = await get(path).finally(() => workWithin(undefined));
  return { work: slice.spent, answer };
}

const folder = tempFolder();
const search = (revset) => `/json-log?offset=100000&rev=${encodeURIComponent(revset)}`;

t.test('four times the input takes about four times the work', async (t) => {
  for (const [shape, n, paths] of [
    ['markers: an amend of many files', 200, ['/json-file/tip/d', '/json-rev/tip']],
    ['markers: a rebase of many changesets', 60, ['/json-file/tip/d', '/json-log/tip/d/f?follow=1&revcount=1000']],
    ['lines, a tenth of them changed', 2000, ['/json-comparison/tip/d/f']],
    ['names: tags, bookmarks and branches', 100, ['/?cmd=branchmap', search('ancestor(head())')]],
    ['renames back and forth', 30, ['/json-annotate/tip/d/f']],
    ['heads along a line', 150, [search('branchpoint()')]],
  ]) {
    const repos = [n, 4 * n].map((size) => shapedRepo(folder, shape, size).repo);
    for (const path of paths) {
      const [few, many] = [await workFor(repos[0], path), await workFor(repos[1], path)];
      t.ok(many.answer.status === 200 && many.work < 6 * few.work, `${shape}, ${path}: ${few.work}, then ${many.work}`);
    }
  }
});

t.test('a manifest that is larger than the cache is not built again for each file', async (t) => {
  const paths = Array.from({ length: 500 }, (_, i) => `${'long-name-'.repeat(20)}/`.repeat(4) + i);
  const filesOf = (text) =>
    Object.fromEntries(paths.filter((_, i) => text === 'old' || i % 5 === 0).map((path) => [path, text]));
  const repo = makeRepo([{ files: filesOf('old') }, { files: filesOf('new') }]);
  const roomy = await workFor(repo, '/json-rev/tip');
  const cramped = await workFor(repo, '/json-rev/tip', ['web.cache-size=1m']);
  t.ok(cramped.answer.text === roomy.answer.text);
  t.ok(cramped.work < 1.2 * roomy.work, `${roomy.work}, then ${cramped.work}`);
});

t.test("after a rebase each file's last change is the one that Mercurial names", async (t) => {
  const { repo } = shapedRepo(folder, 'markers: a rebase of many changesets', 240);
  const { json } = await (await application(repo))('/json-file/tip/d');
  const lines = hg(repo, 'log', '-r', '::tip - 0', '-T', '{files % "{file} {node}\\n"}').trim().split('\n');
  t.same(
    new Map(json.files.map(({ abspath, lastchange }) => [abspath, lastchange.node])),
    new Map(lines.map((line) => line.split(' '))),
  );
});
