import assert from 'node:assert/strict';
import { encodePath, narrowedTo } from '../support/compare.js';
import { hg, nodesOf, withMercurial } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { eachInTurn, inParallel, median, printTable, withHgweb, withOurs } from './rig.js';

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
const WIDE = 1000;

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

/** Every page once, in no order: half to warm up, a sixth for the mix, and the rest by kind. */
function crawlOf(changes) {
  const random = randomSource(3);
  const all = changes
    .flatMap((change) => Object.keys(KINDS).map((kind) => ({ kind, path: pathOf(kind, change), place: random.next() })))
    .sort((a, b) => a.place - b.place);
  const [warmUp, mix, rest] = [0, 1 / 2, 2 / 3].map((from, i, cuts) =>
    all.slice(from * all.length, (cuts[i + 1] ?? 1) * all.length),
  );
  return {
    warmUp,
    batches: {
      mix,
      ...Object.fromEntries(Object.keys(KINDS).map((name) => [name, rest.filter(({ kind }) => kind === name)])),
    },
  };
}

async function cpuEach(server, pages) {
  return (await server.cpuFor(() => inParallel(pages, CONNECTIONS, ({ path }) => server.get(path)))) / pages.length;
}

/** The CPU milliseconds of an average page, once the server is warm. */
export async function averagePageCost(server, repo, changes) {
  const { warmUp, batches } = crawlOf(withAnyFile(repo, changes));
  await cpuEach(server, warmUp);
  return cpuEach(server, batches.mix);
}

/** hgweb has no compiler to warm up, so it is given a `share` of the work. */
async function measure(server, changes, share) {
  const { warmUp, batches } = crawlOf(changes);
  const part = (pages, size) => pages.slice(0, Math.ceil(pages.length * size));
  await cpuEach(server, part(warmUp, share ** 2));
  const figures = {};
  for (const [name, batch] of Object.entries(batches)) figures[name] = await cpuEach(server, part(batch, share));
  figures.memory = server.mib();
  figures.peak = server.peakMib();

  let repeats = 0;
  const until = performance.now() + 3000;
  await inParallel(Array(CONNECTIONS).keys(), CONNECTIONS, async () => {
    for (; performance.now() < until; repeats++) await server.get('/shortlog');
  });
  figures.repeats = repeats / 3;
  const medianOf = async (pathFor) =>
    median(await eachInTurn(Array(7).keys(), async (i) => (await server.get(pathFor(i))).ms));
  figures.search = await medianOf((i) => `/log?rev=nowhere${i}found`);
  if (share === 1) figures.grep = await medianOf((i) => `/grep/tip?q=nowhere${i}found`);

  const checked = changes
    .slice(0, 10)
    .flatMap((change) => Object.keys(KINDS).map((kind) => [kind, pathOf(kind, change, 'json-')]));
  const answers = await eachInTurn(checked, async ([kind, path]) => {
    const { bytes } = await server.get(path);
    return kind === 'raw' ? bytes.toString('latin1') : JSON.parse(bytes);
  });
  return { figures, answers };
}

async function themedMix(repo, settings, changes) {
  const templates = hg('.', 'debuginstall', '-T', '{templatedirs}');
  const { warmUp, batches } = crawlOf(changes);
  return withOurs(repo, [...settings, `web.templates=${templates}`, 'web.style=paper'], async (server) => {
    await cpuEach(server, warmUp);
    return cpuEach(server, batches.mix);
  });
}

export async function pages(repo, { changesets, settings }) {
  const changes = withAnyFile(repo, sampleChanges(repo, changesets));
  const ours = await withOurs(repo, settings, (server) => measure(server, changes, 1));
  const theirs = await withHgweb(repo, settings, (server) => measure(server, changes, 1 / 3));
  assert.deepEqual(narrowedTo(ours.answers, theirs.answers), theirs.answers);
  const themed = await themedMix(repo, settings, changes);

  const [mine, other] = [ours.figures, theirs.figures];
  const less = (label, key, target) => [
    label,
    mine[key],
    other[key],
    other[key] / mine[key],
    `${target}×`,
    other[key] >= target * mine[key],
  ];
  const files = hg(repo, 'files', '-r', 'tip').split('\n').length - 1;
  printTable(`${nodesOf(repo, 'all()').length} changesets, ${files} files`, 'hgweb', [
    less('Mix of all kinds, CPU ms per page', 'mix', files > WIDE ? 15 : 20),
    ...Object.keys(KINDS).map((kind) => less(kind, kind, 3)),
    [
      'Mix in the paper theme, beside the built-in pages',
      themed,
      mine.mix,
      themed / mine.mix,
      'at most 2×',
      themed <= 2 * mine.mix,
    ],
    [
      'One page repeated, requests per second',
      mine.repeats,
      other.repeats,
      mine.repeats / other.repeats,
      '100×',
      mine.repeats >= 100 * other.repeats,
    ],
    less('History search, median ms', 'search', 10),
    ['Search in files, median ms', mine.grep, undefined, undefined, '300', mine.grep < 300],
    ['Resident MiB after the crawl', mine.memory, other.memory, undefined, '350', mine.memory < 350],
    ['Peak resident MiB during the crawl', mine.peak, other.peak],
  ]);
}
