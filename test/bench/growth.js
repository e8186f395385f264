import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { application } from '../support/servers.js';
import { printTable } from './rig.js';
import { shapedRepo, SHAPES } from './shapes.js';

/** Ten times the input may cost this many times as much. */
const MOST_GROWTH = 15;
/** Below this, the collector and the clock decide the ratio. */
const LEAST_MS = 50;
const TRIES = 4;
const UNCOMPRESSED = { headers: { 'x-hgproto-1': '0.2 comp=none' } };

function cpuMs() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Waits for any index that an earlier request began. */
async function settle() {
  for (let before = -Infinity; cpuMs() - before > 3;) {
    before = cpuMs();
    await sleep(8);
  }
}

/** The CPU for one request, to an application that has read nothing of the history yet. */
async function costOf(repo, path) {
  const get = await application(repo);
  await get('/static/hgweb.css', { method: 'HEAD' });
  await settle();
  const before = cpuMs();
  const { status, text } = await get(path, UNCOMPRESSED);
  // A 422 is a stated limit, and a 503 the deadline.
  assert.ok([200, 422, 503].includes(status), `${repo} ${path}: ${status} ${text.slice(0, 200)}`);
  return status === 503 ? Infinity : cpuMs() - before;
}

/** The least of a few tries at each size, unless the first shows that there is nothing to find. */
async function compare([small, large], index) {
  let [few, many] = [Infinity, Infinity];
  for (let tried = 0; tried < TRIES; tried++) {
    many = Math.min(many, await costOf(large.repo, large.paths[index]));
    if (many < LEAST_MS) return undefined;
    for (let i = 0; i < 2; i++) few = Math.min(few, await costOf(small.repo, small.paths[index]));
    if (many < MOST_GROWTH * few) return undefined;
    if (many > 5000) break;
  }
  return [many, few];
}

/** Each command at n and at 10n, in each dimension. It prints only what grows too fast. */
export async function growth(_repo, { folder, shape }) {
  const rows = [];
  let compared = 0;
  for (const [name, { n }] of Object.entries(SHAPES).filter(([name]) => name.includes(shape))) {
    const sizes = [n, 10 * n].map((size) => shapedRepo(folder, name, size));
    for (const path of sizes[0].paths) await costOf(sizes[0].repo, path);
    for (const [index, path] of sizes[0].paths.entries()) {
      const [many, few] = (await compare(sizes, index)) ?? [];
      if (many)
        rows.push([
          `${name}, n = ${n}: ${decodeURIComponent(path).slice(0, 50)}`,
          many,
          few,
          many / few,
          `${MOST_GROWTH}×`,
          false,
        ]);
      compared++;
    }
  }
  if (rows.length > 0) printTable('CPU ms at 10n', 'At n', rows);
  console.error(`growth: ${rows.length} of ${compared} requests grow more than ${MOST_GROWTH} times`);
}
