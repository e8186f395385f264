import assert from 'node:assert/strict';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { makeRepo } from '../support/hg.js';
import { configFile } from '../support/servers.js';
import { eachInTurn, inParallel, median, printTable, withHgweb, withOurs } from './rig.js';

/** The index of 1,000 repositories, and the memory for 5,000. */
export async function many(_repo, { folder }) {
  const names = Array.from({ length: 5000 }, (_, i) => `group${Math.floor(i / 1000)}/repo${i}`);
  if (!existsSync(join(folder, 'many', names.at(-1)))) {
    const model = makeRepo(
      Array.from({ length: 20 }, (_, i) => ({ files: { a: `${i}\n` } })),
      { hgrc: '[web]\ndescription = One of many' },
    );
    for (const name of names) cpSync(model, join(folder, 'many', name), { recursive: true });
  }
  const [ours, theirs] = await eachInTurn([withOurs, withHgweb], (withServer) =>
    withServer(configFile(`[paths]\n/ = ${folder}/many/group0/*`), [], async ({ get }) => ({
      ms: median(await eachInTurn(Array(7).keys(), async (i) => (await get(`/?${i}`)).ms)),
      listing: `${(await get('/?style=raw')).bytes}`,
    })),
  );
  assert.equal(ours.listing, theirs.listing);
  const memory = await withOurs(configFile(`[paths]\n/ = ${folder}/many/*`), [], async ({ get, mib }) => {
    await get('/');
    await inParallel(
      names.flatMap((name) => [`/${name}/`, `/${name}/annotate/tip/a`]),
      8,
      get,
    );
    return mib();
  });
  printTable('Many repositories', 'hgweb', [
    ['Index of 1,000, median ms', ours.ms, theirs.ms, theirs.ms / ours.ms, '50×', theirs.ms >= 50 * ours.ms],
    ['Resident MiB after visiting 5,000', memory, undefined, undefined, '350', memory < 350],
  ]);
}
