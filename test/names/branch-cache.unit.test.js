import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { AS_PUBLIC, hg, makeRepo, writeFiles } from '../support/hg.js';
import { application } from '../support/servers.js';

const RECORD = 8;
const repo = makeRepo(
  Array.from({ length: 200 }, (_, i) => ({ branch: i < 100 ? 'early' : 'late' })),
  AS_PUBLIC,
);
hg(repo, 'debugupdatecaches');
const cache = join(repo, '.hg/cache');
const [revs, names] = ['rbc-revs-', 'rbc-names-'].map((start) =>
  readFileSync(
    join(
      cache,
      readdirSync(cache).find((name) => name.startsWith(start)),
    ),
  ),
);

/** A cache's names are marked with its version, which shows where an answer has come from. */
async function branchesWith(records) {
  rmSync(cache, { recursive: true, force: true });
  for (const [version, bytes] of Object.entries(records)) {
    const marked = names.toString().replace(/\w+/g, `$&-${version}`);
    writeFiles(cache, { [`rbc-revs-${version}`]: bytes, [`rbc-names-${version}`]: marked });
  }
  const { branches } = (await (await application(repo))('/json-branches')).json;
  return branches.map(({ branch }) => branch);
}

t.test("each record of either of Mercurial's branch caches is used where it is valid", async (t) => {
  const half = revs.subarray(0, 100 * RECORD);
  const shifted = Buffer.concat([half, revs.subarray(99 * RECORD)]);
  t.same(await branchesWith({}), ['late', 'early']);
  t.same(await branchesWith({ v1: revs }), ['late-v1', 'early-v1']);
  t.same(await branchesWith({ v2: revs }), ['late-v2', 'early-v2']);
  t.same(await branchesWith({ v2: shifted }), ['late', 'early-v2']);
  t.same(await branchesWith({ v2: half, v1: revs }), ['late-v1', 'early-v2']);
});
