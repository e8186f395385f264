import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { join } from 'node:path';
import { nodesOf, tempFolder, tryPlainHg } from '../support/hg.js';
import { eachInTurn, printTable, withHgweb, withOurs } from './rig.js';

const REPEATS = 4;

const clone =
  (...flags) =>
  async ({ url }) => {
    const copy = join(tempFolder(), 'clone');
    assert.equal((await tryPlainHg('.', 'clone', '-U', ...flags, url, copy)).code, 0);
    return nodesOf(copy, 'all()').join();
  };

/** Each job gives what both servers must agree on, and has a target for its repeats. */
const JOBS = {
  'A clone': [clone(), 10],
  'A stream clone': [clone('--stream'), 1],
  'A tar.gz': [async ({ get }) => hash('sha256', (await get('/archive/tip.tar.gz')).bytes), 20],
};

async function measure(server) {
  await eachInTurn(Array(20).keys(), (rev) => server.get(`/rev/${rev}`));
  return eachInTurn(Object.values(JOBS), async ([job]) => {
    const results = new Set();
    const cost = (times) =>
      server.cpuFor(() => eachInTurn(Array(times).keys(), async () => results.add(await job(server))));
    // The clock counts in steps of 10 ms.
    return { first: await cost(1), again: Math.max(10, await cost(REPEATS)) / REPEATS, results };
  });
}

export async function downloads(repo) {
  const [ours, theirs] = await eachInTurn([withOurs, withHgweb], (withServer) =>
    withServer(repo, ['web.allow-archive=gz', 'web.name=bench'], measure),
  );
  const rows = Object.entries(JOBS).flatMap(([name, [, target]], i) => {
    assert.deepEqual(ours[i].results, theirs[i].results, name);
    const ratio = theirs[i].again / ours[i].again;
    return [
      [`${name}, the first time`, ours[i].first, theirs[i].first, theirs[i].first / ours[i].first],
      [`${name}, again`, ours[i].again, theirs[i].again, ratio, `${target}×`, ratio >= target],
    ];
  });
  printTable('Downloads, CPU ms', 'hgweb', rows);
}
