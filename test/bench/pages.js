import assert from 'node:assert/strict';
import { encodePath, narrowedTo } from '../support/compare.js';
import { hg, nodesOf, withMercurial } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { eachInTurn, inParallel, median, printTable, withFloor, withGzipProxy, withHgweb, withOurs } from './rig.js';

/** Each kind of page, and its command. */
const KINDS = {
  log: 'shortlog',
  graph: 'graph',
  changeset: 'rev',
  folder: 'file',
  file: 'file',
  raw: 'raw-file',
  diff: 'diff',
  comparison: 'comparison',
  filelog: 'log',
  annotate: 'annotate',
};
const CONNECTIONS = 8;
/** How many pages a server gets before the next has its turn. */
const TURN = 125;
const WIDE = 1000;
const GZIP = { headers: { 'accept-encoding': 'gzip' } };

/** Distinct changesets in a seeded order, each with a file that it adds or changes. */
export function sampleChanges(repo, count) {
  const random = randomSource(1);
  const nodes = nodesOf(repo, 'not secret() and not hidden()')
    .map((node) => [random.next(), node])
    .sort(([a], [b]) => a - b)
    .slice(0, count * 2);
  const rows = hg(
    repo,
    'log',
    ...nodes.flatMap(([, node]) => ['-r', node]),
    '-T',
    '{node|short} {file_mods|json} {file_adds|json}\n',
  )
    .trim()
    .split('\n');
  return rows
    .map((row) => [
      row.slice(0, 12),
      JSON.parse(row.slice(13).replace(/\] \[/, ',').replace('[,', '[').replace(',]', ']')),
    ])
    .filter(([, files]) => files.length > 0)
    .map(([node, files]) => ({ node, file: encodePath(random.pick(files)) }))
    .slice(0, count);
}

/** For every second changeset, `any` is a file from anywhere in its tree. */
function withAnyFile(repo, changes) {
  const drawn = withMercurial(
    `import random
from mercurial import hg
from urllib.parse import quote
repo, chance = hg.repository(ui, data['repo'].encode()), random.Random(1)
from mercurial.scmutil import revsingle
result = [quote(chance.choice(list(revsingle(repo, node.encode()).manifest()))) for node in data['nodes']]`,
    { repo, nodes: changes.filter((_, i) => i % 2).map(({ node }) => node) },
  );
  return changes.map((change, i) => ({ ...change, any: i % 2 ? drawn[i >> 1] : change.file }));
}

function pathOf(kind, { node, file, any }, style = '') {
  const path = {
    log: '',
    graph: '',
    changeset: '',
    diff: file,
    comparison: file,
    folder: any.replace(/\/?[^/]*$/, ''),
  }[kind];
  return `/${kind === 'raw' ? '' : style}${KINDS[kind]}/${node}/${path ?? any}`;
}

/** Every page once, in no order: 45% to warm up, 20% for the mix, 10% for the mix with gzip, and the rest by kind. */
function crawlOf(changes) {
  const random = randomSource(3);
  const all = changes
    .flatMap((change) => Object.keys(KINDS).map((kind) => ({ kind, path: pathOf(kind, change), place: random.next() })))
    .sort((a, b) => a.place - b.place);
  const [warmUp, mix, gzip, rest] = [0, 0.45, 0.65, 0.75].map((from, i, cuts) =>
    all.slice(from * all.length, (cuts[i + 1] ?? 1) * all.length),
  );
  const byKind = Object.fromEntries(Object.keys(KINDS).map((name) => [name, rest.filter(({ kind }) => kind === name)]));
  return { warmUp, mix, gzip, byKind };
}

/** The CPU milliseconds of a page, for each server. They take turns, so that a slow spell of the machine meets all. */
async function cpuEach(servers, pages, options) {
  const before = servers.map((server) => server.exactCpu());
  for (let start = 0; start < pages.length; start += TURN) {
    const turn = pages.slice(start, start + TURN);
    for (const server of servers) await inParallel(turn, CONNECTIONS, ({ path }) => server.get(path, options));
  }
  return servers.map((server, i) => (server.exactCpu() - before[i]) / pages.length);
}

/** The CPU milliseconds of an average page, once the server is warm. */
export async function averagePageCost(server, repo, changes) {
  const { warmUp, mix } = crawlOf(withAnyFile(repo, changes));
  await cpuEach([server], warmUp);
  return (await cpuEach([server], mix))[0];
}

async function repeatsPerSecond(server) {
  let repeats = 0;
  const until = performance.now() + 3000;
  await inParallel(Array(CONNECTIONS).keys(), CONNECTIONS, async () => {
    for (; performance.now() < until; repeats++) await server.get('/shortlog');
  });
  return repeats / 3;
}

const searchTime = async (server, url) =>
  median(await eachInTurn(Array(7).keys(), async (i) => (await server.get(`${url}nowhere${i}found`)).ms));

function answersOf(server, changes) {
  const checked = changes
    .slice(0, 10)
    .flatMap((change) => Object.keys(KINDS).map((kind) => [kind, pathOf(kind, change, 'json-')]));
  return eachInTurn(checked, async ([kind, path]) => {
    const { bytes } = await server.get(path);
    return kind === 'raw' ? bytes.toString('latin1') : JSON.parse(bytes);
  });
}

/** What a bare Fastify route spends on responses as long as these pages, after as many requests as `warmUp` has. */
async function floorOf(ours, pages, warmUp) {
  const sized = await eachInTurn(pages, async ({ path }) => ({ path: `/${(await ours.get(path)).bytes.length}` }));
  return withFloor(async (floor) => {
    await cpuEach(
      [floor],
      warmUp.map((_, i) => sized[i % sized.length]),
    );
    return (await cpuEach([floor], sized))[0];
  });
}

/** Each figure is a pair: ours, and hgweb's. */
async function measure(both, changes) {
  const [ours, theirs] = both;
  const { warmUp, mix, gzip, byKind } = crawlOf(changes);
  // hgweb has no compiler to warm up.
  await cpuEach([theirs], warmUp.slice(0, warmUp.length / 10));
  await cpuEach([ours], warmUp);
  const figures = { mix: await cpuEach(both, mix) };
  figures.gzip = await withGzipProxy(theirs, (proxy) => cpuEach([ours, proxy], gzip, GZIP));
  for (const [kind, batch] of Object.entries(byKind)) figures[kind] = await cpuEach(both, batch);
  figures.peak = both.map((server) => server.peakMib());
  figures.floor = [figures.raw[0], await floorOf(ours, byKind.raw, warmUp)];
  figures.repeats = await eachInTurn(both, repeatsPerSecond);
  figures.search = await eachInTurn(both, (server) => searchTime(server, '/log?rev='));
  figures.grep = [await searchTime(ours, '/grep/tip?q=')];
  const [mine, right] = await eachInTurn(both, (server) => answersOf(server, changes));
  assert.deepEqual(narrowedTo(mine, right), right);
  return figures;
}

export async function pages(repo, { changesets, settings }) {
  const sample = sampleChanges(repo, changesets);
  const figures = await withOurs(repo, settings, (ours) =>
    withHgweb(repo, settings, (theirs) => measure([ours, theirs], withAnyFile(repo, sample))),
  );
  const paper = [...settings, `web.templates=${hg('.', 'debuginstall', '-T', '{templatedirs}')}`, 'web.style=paper'];
  const themed = await withOurs(repo, paper, (server) => averagePageCost(server, repo, sample));

  const { mix, floor, repeats, grep, peak } = figures;
  const less = (label, [mine, other], target) => [
    label,
    mine,
    other,
    other / mine,
    `${target}×`,
    other >= target * mine,
  ];
  const files = hg(repo, 'files', '-r', 'tip').split('\n').length - 1;
  const [gain, mib] = files > WIDE ? [15, 300] : [20, 250];
  printTable(`${nodesOf(repo, 'all()').length} changesets, ${files} files`, 'hgweb', [
    less('Mix of all kinds, CPU ms per page', mix, gain),
    less('Mix with gzip, beside hgweb and nginx', figures.gzip, gain),
    ...Object.keys(KINDS).map((kind) => less(kind, figures[kind], 5)),
    ['raw, beside a bare Fastify route', ...floor, floor[0] / floor[1]],
    [
      'Mix in the paper theme, beside the built-in pages',
      themed,
      mix[0],
      themed / mix[0],
      'at most 2×',
      themed <= 2 * mix[0],
    ],
    [
      'One page repeated, requests per second',
      ...repeats,
      repeats[0] / repeats[1],
      '100×',
      repeats[0] >= 100 * repeats[1],
    ],
    less('History search, median ms', figures.search, 10),
    ['Search in files, median ms', grep[0], undefined, undefined, '300', grep[0] < 300],
    ['Peak resident MiB during the crawl', ...peak, undefined, `${mib}`, peak[0] <= mib],
  ]);
}
