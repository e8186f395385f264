import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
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
    // Enough misses to have the index begun, and then quiet until it is done.
    const began = performance.now();
    for (let i = 0; i < 500; i++)
      await get(KINDS.raw({ node: changesets - 1 - random.below(50), file: random.below(files) }));
    while ((await cpuFor(() => sleep(500))) > 50);
    figures.cold = (performance.now() - began) / 1000;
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

        await eachInTurn(Array(REQUESTS).keys(), ask);
        figures[`${kind} ${range}`] = (await cpuFor(() => eachInTurn(Array(REQUESTS).keys(), ask))) / REQUESTS;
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

export async function large(_repo, { folder }) {
  const [small, huge] = [await measure(folder, 5000, 1000), await measure(folder, 500_000, 100_000)];
  const rows = Object.entries({ recent: 'of the last 5,000 changesets', any: 'of any changeset' }).flatMap(
    ([range, which]) =>
      Object.keys(KINDS).map((kind) => {
        const [mine, other] = [huge, small].map((figures) => figures[`${kind} ${range}`]);
        return [`${kind} ${which}, CPU ms`, mine, other, mine / other, 'at most 3×', mine <= 3 * other];
      }),
  );
  printTable('500,000 changesets, 100,000 files', 'At 5,000', [
    ...rows,
    ['Opening: the first log and file, ms', huge.open, small.open, undefined, '2000', huge.open < 2000],
    ['500 files, and until the index is built, s', huge.cold, small.cold],
    ['The first log after a push, ms', huge.pushMs, small.pushMs],
    ['Read for it, KiB', huge.pushKib, small.pushKib],
    ['Resident MiB', huge.memory, small.memory],
  ]);
}
