import { readFileSync } from 'node:fs';
import { DOCUMENTS, TEXTS } from '../support/awkward-texts.js';
import { hg, makeRepo } from '../support/hg.js';
import { configFile } from '../support/servers.js';
import { printTable, withOurs } from './rig.js';
import { shapedRepo, SHAPES } from './shapes.js';

const MOST_MS = 200;
const GZIP = { headers: { 'accept-encoding': 'gzip' } };
const FILE_PAGES = ['file', 'annotate', 'diff', 'comparison'].map((command) => `${command}/tip/f`);
const TEXT_PAGES = ['rev/tip', 'log', 'log/tip/f?patch=1', ...FILE_PAGES];
const TEXT_PATHS = [
  ...TEXT_PAGES.flatMap((page) => [page, `json-${page}`, `paper-${page}`]),
  ...['atom-log', 'raw-rev/tip', 'gitweb-summary', 'diff/tip/f?ignorews=1&ignoreblanklines=1', 'log?rev=absent'],
].map((path) => `/${path}`);

/** Sizes just below those from which a text is left to a worker unseen. */
function* histories(folder, shape) {
  for (const [name, make] of Object.entries(TEXTS).filter(([name]) => name.includes(shape))) {
    for (const size of [60_000, 1_000_000]) {
      const commits = [1, 2].map((seed) => ({ files: { f: make(size, seed) } }));
      const described = Array.from({ length: 8 }, (_, seed) => ({
        files: { f: `${seed}` },
        message: make(size / 2, seed).replaceAll('\udcff', 'é'),
      }));
      yield [`${name}, ${size} bytes`, makeRepo(commits), TEXT_PATHS];
      yield [`${name}, ${size / 2} bytes of description`, makeRepo(described), TEXT_PATHS];
    }
  }
  for (const [file, kinds] of Object.entries(DOCUMENTS)) {
    for (const [name, make] of Object.entries(kinds).filter(([name]) => name.includes(shape)))
      yield [`${file}: ${name}`, makeRepo([{ files: { [file]: make(80_000) } }]), ['/summary']];
  }
  for (const [name, { n }] of Object.entries(SHAPES).filter(([name]) => name.includes(shape))) {
    const { repo, paths } = shapedRepo(folder, name, 10 * n);
    yield [name, repo, paths.filter((path) => !/archive|grep|subrepos|getbundle|stream_out/.test(path))];
  }
}

/** The most CPU that the main thread spent on anything else while one health check waited. */
async function longestStall({ ask, pid }, path) {
  const cpuMs = () => Number(readFileSync(`/proc/${pid}/task/${pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
  // By then it has long gone to a worker, which is not what is measured.
  const signal = AbortSignal.timeout(700);
  let isDone = false;
  const asking = ask(path, { ...GZIP, signal })
    .catch(() => undefined)
    .finally(() => (isDone = true));
  let longest = 0;
  while (!isDone) {
    const before = cpuMs();
    await ask('/.hg/health');
    longest = Math.max(longest, cpuMs() - before);
  }
  await asking;
  return longest;
}

/** How long one request can keep /.hg/health waiting. It prints the worst request of each history. */
export async function stalls(_repo, { folder, shape }) {
  const themes = hg('.', 'debuginstall', '-T', '{templatedirs}');
  const rows = [];
  for (const [name, repo, paths] of histories(folder, shape)) {
    // Each request has a repository of its own, so that the main thread has not learnt to pass it on.
    const site = configFile(`[paths]\n${paths.map((_, i) => `r${i} = ${repo}\n`).join('')}`);
    const settings = paths === TEXT_PATHS ? [`web.templates=${themes}`, 'web.style=html'] : [];
    const [ms, path] = await withOurs(site, settings, async (server) => {
      let worst = [0, ''];
      for (const [i, path] of paths.entries()) {
        const stall = await longestStall(server, `/r${i}${path}`);
        if (stall > worst[0]) worst = [stall, path];
      }
      return worst;
    });
    rows.push([
      `${name}: ${decodeURIComponent(path).slice(0, 40)}`,
      ms,
      undefined,
      undefined,
      `${MOST_MS}`,
      ms <= MOST_MS,
    ]);
  }
  printTable('Longest stall of the main thread, CPU ms', '', rows);
}
