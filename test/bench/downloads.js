import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { nodesOf, tempFolder, tryPlainHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { eachInTurn, printTable, withHgweb, withOurs } from './rig.js';

const SETTINGS = ['web.allow-archive=gz zip bz2', 'web.name=bench'];
const RECENT_CHANGESETS = 60;

const clone =
  (...flags) =>
  async ({ url }) => {
    const copy = tempFolder();
    assert.equal((await tryPlainHg(copy, 'clone', '-U', ...flags, url, '.')).code, 0);
    const nodes = nodesOf(copy, 'all()').join();
    rmSync(copy, { recursive: true });
    return nodes;
  };

const archive =
  (ending) =>
  async ({ get }, node) =>
    hash('sha256', (await get(`/archive/${node}.${ending}`)).bytes);

/** `download` gives what both servers must agree on. Only archives have an `other` case. */
const KINDS = {
  Clone: { download: clone(), targets: { again: 10 } },
  'Stream clone': { download: clone('--stream'), targets: { again: 1 } },
  zip: { download: archive('zip'), targets: { other: 3 } },
  'tar.gz': { download: archive('tar.gz'), targets: { again: 20, other: 1 } },
  'tar.bz2': { download: archive('tar.bz2'), targets: { other: 0.8 } },
};
const CASES = { first: 'first after a start', again: 'repeated', other: 'of another changeset' };

/** Distinct recent changesets other than the tip, in a seeded order. */
function otherChangesets(repo, count) {
  const left = nodesOf(repo, `last(not secret() and not hidden() and not tip, ${RECENT_CHANGESETS})`);
  const random = randomSource(1);
  return Array.from({ length: Math.min(count, left.length) }, () => left.splice(random.below(left.length), 1)[0]);
}

/** `cases` has the changesets to download in each case. The server has just started. */
async function measure(server, download, cases) {
  // Start-up is not part of the first download, and gunicorn answers before all its workers have loaded.
  while ((await server.cpuFor(() => sleep(300))) > 10);
  const [cpu, results] = [{}, []];
  for (const [name, nodes] of Object.entries(cases)) {
    const before = server.exactCpu();
    for (const node of nodes) results.push(await download(server, node));
    cpu[name] = (server.exactCpu() - before) / nodes.length;
  }
  return { cpu, results };
}

/** Each kind gets a new server with an empty disk cache, so that it gains nothing from the kinds before it. */
export async function downloads(repo, { settings, repeats }) {
  const others = otherChangesets(repo, repeats);
  const rows = [];
  for (const [kind, { download, targets }] of Object.entries(KINDS)) {
    console.error(`downloads: ${kind}`);
    const cases = { first: ['tip'], again: Array(repeats).fill('tip'), ...(targets.other && { other: others }) };
    const [ours, theirs] = await eachInTurn([withOurs, withHgweb], (withServer) =>
      withServer(repo, [...settings, ...SETTINGS, `web.disk-cache=${tempFolder()}`], (server) =>
        measure(server, download, cases),
      ),
    );
    assert.deepEqual(ours.results, theirs.results, kind);
    for (const name of Object.keys(cases)) {
      const [ratio, target] = [theirs.cpu[name] / ours.cpu[name], targets[name]];
      const row = [`${kind}, ${CASES[name]}`, ours.cpu[name], theirs.cpu[name], ratio];
      rows.push(target ? [...row, `${target}×`, ratio >= target] : row);
    }
  }
  printTable('Downloads, CPU ms', 'hgweb', rows);
}
