import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempFolder } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { appendChangeset, editsOf, largeRepo, pathOf, textOf } from './large-history.js';
import { eachInTurn, printTable, withOurs } from './rig.js';

const REQUESTS = 1500;
const KINDS = {
  log: ({ node }) => `/shortlog/${node}`,
  file: ({ node, file }) => `/file/${node}/${pathOf(file)}`,
  raw: ({ node, file }) => `/raw-file/${node}/${pathOf(file)}`,
};

const WATCHED_MS = 15_000;
const IN_A_ROW = 50;

const bytesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.index'))
    .reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);

/** When a row of requests first had a mean within three times that of the last third. Code goes on warming up beyond that. */
function fullSpeedAt(times) {
  const mean = (some) => some.reduce((sum, { ms }) => sum + ms, 0) / some.length;
  const settled = mean(times.filter(({ at }) => at > (WATCHED_MS * 2) / 3));
  return times.find((_, i) => mean(times.slice(i, i + IN_A_ROW)) <= 3 * settled).at;
}

async function measure(folder, changesets, files) {
  const repo = largeRepo(folder, changesets, files);
  const changesOf = Array.from({ length: files }, () => []);
  for (const [rev, changed] of editsOf(changesets, files)) for (const file of changed) changesOf[file].push(rev);
  const random = randomSource(2);

  const cache = tempFolder();
  const settings = [`web.disk-cache=${cache}`];
  const asking = (get, kind, span) => async () => {
    const [rev, file] = [changesets - 1 - random.below(span), random.below(files)];
    const { bytes, ms } = await get(`${KINDS[kind]({ node: rev, file })}?${random.next()}`);
    if (kind === 'raw') assert.equal(`${bytes}`, textOf(file, changesOf[file].filter((at) => at <= rev).length));
    return ms;
  };

  const figures = await withOurs(repo, settings, async ({ get, cpuFor, peakMib }) => {
    // Enough misses to have the index begun, and then quiet until it is done.
    const began = performance.now();
    for (let i = 0; i < 1000 && bytesIn(cache) === 0; i++) await asking(get, 'raw', 50)();
    while ((await cpuFor(() => sleep(500))) > 50);
    return { built: (performance.now() - began) / 1000, building: peakMib(), disk: bytesIn(cache) / 2 ** 20 };
  });

  const restarted = performance.now();
  return withOurs(repo, settings, async ({ get, cpuFor, peakMib, bytesRead }) => {
    figures.open = (await get('/shortlog')).ms + (await get(`/file/tip/${pathOf(0)}`)).ms;
    const times = [];
    while (performance.now() - restarted < WATCHED_MS)
      times.push({ at: performance.now() - restarted, ms: await asking(get, 'raw', changesets)() });
    figures.restart = fullSpeedAt(times) / 1000;
    for (const [range, span] of [
      ['recent', 5000],
      ['any', changesets],
    ]) {
      for (const kind of Object.keys(KINDS)) {
        const ask = asking(get, kind, span);
        await eachInTurn(Array(REQUESTS).keys(), ask);
        figures[`${kind} ${range}`] = (await cpuFor(() => eachInTurn(Array(REQUESTS).keys(), ask))) / REQUESTS;
      }
    }
    figures.memory = peakMib();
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
    ['First log and file page after a restart, ms', huge.open, small.open, undefined, '2000', huge.open < 2000],
    ['Time to build the index, s', huge.built, small.built],
    ['Peak resident MiB while building it', huge.building, small.building],
    ['Size of the index on disk, MiB', huge.disk, small.disk],
    ['Time from a restart to full speed, s', huge.restart, small.restart, undefined, '5', huge.restart <= 5],
    ['First log page after a push, ms', huge.pushMs, small.pushMs],
    ['Data read for that page, KiB', huge.pushKib, small.pushKib],
    ['Peak resident MiB after the restart', huge.memory, small.memory, undefined, '450', huge.memory <= 450],
  ]);
}
