import assert from 'node:assert/strict';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { makeRepo } from '../support/hg.js';
import { configFile } from '../support/servers.js';
import { eachInTurn, inParallel, median, printTable, withHgweb, withOurs } from './rig.js';

/** Requests for the index. Our code is still being compiled during the early ones. */
const [EARLY, LATER] = [7, 20];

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
    withServer(configFile(`[paths]\n/ = ${folder}/many/group0/*`), [], async ({ get }) => {
      const times = await eachInTurn(Array(EARLY + LATER).keys(), async (i) => (await get(`/?${i}`)).ms);
      const [early, later] = [median(times.slice(0, EARLY)), median(times.slice(EARLY))];
      return { first: times[0], early, later, listing: `${(await get('/?style=raw')).bytes}` };
    }),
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
  const row = (name, key) => [name, ours[key], theirs[key], theirs[key] / ours[key]];
  printTable('Many repositories', 'hgweb', [
    row('Index of 1,000: the first request, ms', 'first'),
    [...row(`The first ${EARLY}, median ms`, 'early'), '50×', theirs.early >= 50 * ours.early],
    [...row(`The next ${LATER}, median ms`, 'later'), '50×', theirs.later >= 50 * ours.later],
    ['Resident MiB after visiting 5,000', memory, undefined, undefined, '350', memory < 350],
  ]);
}
