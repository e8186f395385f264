import assert from 'node:assert/strict';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { commit, flags, hg, nodeOf, tempFolder, tryPlainHg } from '../support/hg.js';
import { EVOLVE, OPEN } from '../support/mercurials.js';
import { printTable, withHgweb, withOurs } from './rig.js';

const ROUNDS = 6;
const POLLS = 3;
const ROUNDS_WITH_A_CLONE = 2;

/** Each has the jobs that are shown, with their targets. */
const SITES = {
  Plain: { settings: [], targets: { push: 0.7, pull: 1, poll: 1, clone: 5, 'stream clone': 1 } },
  'An outgoing hook': { settings: ['hooks.outgoing=true'], targets: { pull: 0.7, poll: 1 } },
  'Evolve and topic': { settings: EVOLVE, targets: { push: 0.7, pull: 0.7, poll: 0.7, clone: 5 } },
};

function copyOf(repo) {
  const copy = tempFolder();
  cpSync(join(repo, '.hg'), join(copy, '.hg'), { recursive: true });
  return copy;
}

/** A server's users. `spent` has the CPU of each job, by its name. */
function usersOf(server, repo, { settings, targets }) {
  const [writer, reader] = [copyOf(repo), copyOf(repo)];
  hg(writer, 'update', '--clean', 'tip');
  const spent = { push: [], pull: [], poll: [], clone: [], 'stream clone': [] };
  const job = async (name, cwd, ...args) => {
    const before = server.exactCpu();
    const { code, output } = await tryPlainHg(cwd, ...flags(settings === EVOLVE ? EVOLVE : []), ...args);
    spent[name].push(server.exactCpu() - before);
    assert.equal(code, 0, output);
  };
  const play = async (round) => {
    const node = commit(writer, { news: `${round}` });
    await job('push', writer, 'push', '-r', '.', server.url);
    await job('pull', reader, 'pull', server.url);
    assert.equal(nodeOf(reader, 'tip'), node);
    for (let i = 0; i < POLLS; i++) await job('poll', reader, 'pull', server.url);
    for (const [name, ...args] of [['clone'], ['stream clone', '--stream']]) {
      if (!targets[name] || round > ROUNDS_WITH_A_CLONE) continue;
      const clone = tempFolder();
      await job(name, clone, 'clone', '-U', ...args, server.url, '.');
      assert.equal(nodeOf(clone, 'tip'), node);
      rmSync(clone, { recursive: true });
    }
  };
  return { spent, play };
}

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** The two servers take turns, so that a slow spell of the machine meets both. */
function measure(repo, site, chosen) {
  const settings = [...chosen, ...OPEN, ...site.settings];
  return withOurs(copyOf(repo), settings, (ours) =>
    withHgweb(copyOf(repo), settings, async (theirs) => {
      const both = [ours, theirs].map((server) => usersOf(server, repo, site));
      for (let round = 0; round <= ROUNDS; round++) for (const { play } of both) await play(round);
      return both.map(({ spent }) => spent);
    }),
  );
}

/** The work of a live repository: in each round someone pushes a changeset, and others pull it, poll and clone. */
export async function jobs(history, { settings }) {
  const repo = copyOf(history);
  await tryPlainHg(repo, 'phase', '--public', 'all()');
  hg(repo, 'debugupdatecaches');
  const rows = [];
  for (const [title, site] of Object.entries(SITES)) {
    console.error(`jobs: ${title}`);
    const spent = await measure(repo, site, settings);
    if (site.targets.push) {
      const [ours, theirs] = spent.map(({ push }) => push[0]);
      rows.push([`${title}: the first push`, ours, theirs, theirs / ours]);
    }
    for (const [name, target] of Object.entries(site.targets)) {
      const [ours, theirs] = spent.map((times) => mean(times[name].slice(name === 'poll' ? POLLS : 1)));
      rows.push([`${title}: a ${name}`, ours, theirs, theirs / ours, `${target}×`, theirs / ours >= target]);
    }
  }
  printTable('Jobs, CPU ms', 'hgweb', rows);
}
