import assert from 'node:assert/strict';
import { join } from 'node:path';
import { encodePath, membersOf, narrowedTo } from '../support/compare.js';
import { hg, nodesOf, tempFolder, tryHg } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { eachInTurn, inParallel, median, printTable, withHgweb, withOurs } from './rig.js';

/** Each kind of page, and by how much it should beat hgweb. */
const KINDS = {
  log: ['shortlog', 20],
  graph: ['graph', 20],
  changeset: ['rev', 5],
  folder: ['file', 5],
  file: ['file', 5],
  raw: ['raw-file', 5],
  diff: ['diff', 5],
  comparison: ['comparison', 5],
  filelog: ['log', 5],
  annotate: ['annotate', 20],
};
const CONNECTIONS = 8;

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

function pathOf(kind, { node, file }, style = '') {
  const place = ['log', 'graph', 'changeset'].includes(kind)
    ? ''
    : `/${kind === 'folder' ? file.replace(/\/?[^/]*$/, '') : file}`;
  return `/${kind === 'raw' ? '' : style}${KINDS[kind][0]}/${node}${place}`;
}

const pagesOf = (changes) =>
  changes.flatMap((change) => Object.keys(KINDS).map((kind) => ({ kind, path: pathOf(kind, change) })));

async function measure(server, changes) {
  const quarter = Math.floor(changes.length / 4);
  const [warmUp, alone, together] = [
    changes.slice(0, quarter),
    changes.slice(quarter, 2 * quarter),
    changes.slice(2 * quarter),
  ].map(pagesOf);
  await eachInTurn(warmUp, ({ path }) => server.get(path));
  const times = await eachInTurn(alone, async ({ kind, path }) => ({ kind, ms: (await server.get(path)).ms }));
  const figures = Object.fromEntries(
    Object.keys(KINDS).map((name) => [name, median(times.filter(({ kind }) => kind === name).map(({ ms }) => ms))]),
  );
  figures.mix =
    (await server.cpuFor(() => inParallel(together, CONNECTIONS, ({ path }) => server.get(path)))) / together.length;
  figures.memory = server.mib();

  let repeats = 0;
  const until = performance.now() + 4000;
  await inParallel(Array(CONNECTIONS).keys(), CONNECTIONS, async () => {
    for (; performance.now() < until; repeats++) await server.get('/shortlog');
  });
  figures.repeats = repeats / 4;
  const searches = await eachInTurn(Array(9).keys(), async (i) => (await server.get(`/log?rev=nowhere${i}found`)).ms);
  [figures.firstSearch, figures.search] = [searches[0], median(searches)];

  const clones = [];
  const clone = async () =>
    assert.equal(
      (await tryHg('.', 'clone', '-U', server.url, clones[clones.push(join(tempFolder(), 'c')) - 1])).code,
      0,
    );
  figures.clone = median(await eachInTurn([1, 2, 3], () => server.cpuFor(clone)));
  let archive;
  // A new query each time, so that no cache can answer.
  figures.archive =
    (await server.cpuFor(() =>
      eachInTurn(Array(8).keys(), async (i) => ({ bytes: archive } = await server.get(`/archive/tip.tar.gz?${i}`))),
    )) / 8;
  figures.archiveSize = archive.length / 1024;

  const checked = changes
    .slice(0, 10)
    .flatMap((change) => Object.keys(KINDS).map((kind) => [kind, pathOf(kind, change, 'json-')]));
  const answers = await eachInTurn(checked, async ([kind, path]) =>
    ((bytes) => (kind === 'raw' ? bytes.toString('latin1') : JSON.parse(bytes)))((await server.get(path)).bytes),
  );
  return { figures, answers: [...answers, membersOf(archive), nodesOf(clones[0], 'all()')], clone: clones[0] };
}

export async function pages(repo, { changesets }) {
  const changes = sampleChanges(repo, changesets);
  const settings = ['web.allow-archive=gz', 'web.name=bench'];
  const [ours, theirs] = await eachInTurn([withOurs, withHgweb], (withServer) =>
    withServer(repo, settings, (server) => measure(server, changes)),
  );
  assert.deepEqual(narrowedTo(ours.answers, theirs.answers), theirs.answers);
  assert.equal((await tryHg(ours.clone, 'verify', '-q')).code, 0);

  const less = (label, key, target) => {
    const ratio = theirs.figures[key] / ours.figures[key];
    return [label, ours.figures[key], theirs.figures[key], ratio, target && `${target}×`, target && ratio >= target];
  };
  const [mine, other] = [ours.figures, theirs.figures];
  printTable(`${nodesOf(repo, 'all()').length} changesets`, 'hgweb', [
    less('The mix, CPU ms a page', 'mix', 20),
    ...Object.entries(KINDS).map(([kind, [, target]]) => less(`${kind}, median ms`, kind, target)),
    [
      'One page again and again, a second',
      mine.repeats,
      other.repeats,
      mine.repeats / other.repeats,
      '100×',
      mine.repeats >= 100 * other.repeats,
    ],
    less('A search that finds nothing, median ms', 'search', 10),
    less('The first such search, ms', 'firstSearch'),
    less('A full clone, CPU ms', 'clone', 5),
    less('tar.gz of the tip, CPU ms', 'archive', 3),
    [
      'tar.gz of the tip, KiB',
      mine.archiveSize,
      other.archiveSize,
      undefined,
      '+5%',
      mine.archiveSize <= other.archiveSize * 1.05,
    ],
    ['Resident MiB after the crawl', mine.memory, other.memory, undefined, '350', mine.memory < 350],
  ]);
}
