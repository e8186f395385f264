import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { join } from 'node:path';
import { nodesOf, tempFolder, tryPlainHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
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

/** For an archive that nobody has asked for. */
const NEW_ARCHIVES = { 'tar.gz': 1, zip: 3, 'tar.bz2': 0.8 };
const ARCHIVES_TIMED = 6;

/** As a scraper does, it asks once for those of some recent changesets. The first of each format is not counted. */
async function newArchives(server, nodes) {
  const left = [...nodes];
  const random = randomSource(1);
  return eachInTurn(Object.keys(NEW_ARCHIVES), async (ending) => {
    const results = [];
    const ask = async () => {
      const [node] = left.splice(random.below(left.length), 1);
      results.push(hash('sha256', (await server.get(`/archive/${node}.${ending}`)).bytes));
    };
    await ask();
    return { each: (await server.cpuFor(() => eachInTurn(Array(ARCHIVES_TIMED), ask))) / ARCHIVES_TIMED, results };
  });
}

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

export async function downloads(repo, { settings }) {
  const [ours, theirs] = await eachInTurn([withOurs, withHgweb], (withServer) =>
    withServer(repo, [...settings, 'web.allow-archive=gz', 'web.name=bench'], measure),
  );
  const rows = Object.entries(JOBS).flatMap(([name, [, target]], i) => {
    assert.deepEqual(ours[i].results, theirs[i].results, name);
    const ratio = theirs[i].again / ours[i].again;
    return [
      [`${name}, the first time`, ours[i].first, theirs[i].first, theirs[i].first / ours[i].first],
      [`${name}, again`, ours[i].again, theirs[i].again, ratio, `${target}×`, ratio >= target],
    ];
  });
  const recent = nodesOf(repo, 'last(not secret() and not hidden(), 60)');
  const fresh = await eachInTurn([withOurs, withHgweb], (withServer) =>
    withServer(repo, [...settings, 'web.allow-archive=gz zip bz2', 'web.name=bench'], (server) =>
      newArchives(server, recent),
    ),
  );
  for (const [i, [ending, target]] of Object.entries(NEW_ARCHIVES).entries()) {
    const [{ each, results }, rival] = fresh.map((formats) => formats[i]);
    assert.deepEqual(results, rival.results, ending);
    rows.push([`A new ${ending}`, each, rival.each, rival.each / each, `${target}×`, rival.each / each >= target]);
  }
  printTable('Downloads, CPU ms', 'hgweb', rows);
}
