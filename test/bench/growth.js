import assert from 'node:assert/strict';
import { randomSource } from '../support/random.js';
import { appendChangeset, editsOf, largeRepo, pathOf, textOf } from './large-history.js';
import { eachInTurn, printTable, withOurs } from './rig.js';

const REQUESTS = 1500;
const KINDS = {
  log: ({ node }) => `/shortlog/${node}`,
  file: ({ node, file }) => `/file/${node}/${pathOf(file)}`,
  raw: ({ node, file }) => `/raw-file/${node}/${pathOf(file)}`,
};

async function measure(folder, changesets, files) {
  const repo = largeRepo(folder, changesets, files);
  const changesOf = Array.from({ length: files }, () => []);
  for (const [rev, changed] of editsOf(changesets, files)) for (const file of changed) changesOf[file].push(rev);
  const random = randomSource(2);

  return withOurs(repo, [], async ({ get, cpuFor, mib, bytesRead }) => {
    const figures = { open: (await get('/shortlog')).ms + (await get(`/file/tip/${pathOf(0)}`)).ms };
    for (const [range, span] of [
      ['recent', 5000],
      ['any', changesets],
    ]) {
      for (const [kind, urlOf] of Object.entries(KINDS)) {
        const ask = async () => {
          const [rev, file] = [changesets - 1 - random.below(span), random.below(files)];
          const { bytes } = await get(`${urlOf({ node: rev, file })}?${random.next()}`);
          if (kind === 'raw') assert.equal(`${bytes}`, textOf(file, changesOf[file].filter((at) => at <= rev).length));
        };
        const requests = span > 5000 && kind !== 'log' ? REQUESTS / 5 : REQUESTS;
        await eachInTurn(Array(requests).keys(), ask);
        figures[`${kind} ${range}`] = (await cpuFor(() => eachInTurn(Array(requests).keys(), ask))) / requests;
      }
    }
    figures.memory = mib();
    const undo = appendChangeset(repo);
    try {
      const before = bytesRead();
      const { bytes, ms } = await get('/shortlog');
      assert.match(`${bytes}`, /Pushed/);
      return { ...figures, pushMs: ms, pushKib: (bytesRead() - before) / 1024 };
    } finally {
      undo();
    }
  });
}

export async function growth(_repo, { folder }) {
  const [small, large] = [await measure(folder, 5000, 1000), await measure(folder, 500_000, 100_000)];
  const rows = Object.entries({ recent: 'of the last 5,000 changesets', any: 'of any changeset' }).flatMap(
    ([range, which]) =>
      Object.keys(KINDS).map((kind) => {
        const [mine, other] = [large, small].map((figures) => figures[`${kind} ${range}`]);
        return [`${kind} ${which}, CPU ms`, mine, other, mine / other, 'at most 2×', mine <= 2 * other];
      }),
  );
  printTable('500,000 changesets, 100,000 files', 'At 5,000', [
    ...rows,
    ['Opening: the first log and file, ms', large.open, small.open, undefined, '2000', large.open < 2000],
    ['The first log after a push, ms', large.pushMs, small.pushMs],
    ['Read for it, KiB', large.pushKib, small.pushKib],
    ['Resident MiB', large.memory, small.memory],
  ]);
}
