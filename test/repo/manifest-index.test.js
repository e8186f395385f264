import t from 'tap';
import {
  flatten,
  fromBytes,
  indexWith,
  Layout,
  MANIFESTS,
  NO_SECTIONS,
  sectionsOf,
  FileSnapshot,
  Store,
  Resources,
  useResources,
} from '../../dist/server/internals.js';
import { awkwardRepo } from '../support/fixtures.js';
import { addHistory, hg, makeRepo } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';
import { until } from '../support/servers.js';

const storeOf = (repo) => new Store(new Layout(repo, new FileSnapshot()), 1 << 30);

function finish(steps) {
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}

function plain(manifest, rev) {
  const lines = fromBytes(manifest.text(rev)).split('\n').slice(0, -1);
  return new Map(
    lines
      .map((line) => line.split('\0'))
      .map(([path, rest]) => [path, { path, node: rest.slice(0, 40), flags: rest.slice(40) }]),
  );
}

/** Each question on which the index and the plain manifests disagree. */
function disagreements(index, manifest, random) {
  const all = Array.from({ length: manifest.index.length }, (_, rev) => plain(manifest, rev));
  const paths = [...new Set(all.flatMap((files) => [...files.keys()]))];
  const prefixes = new Set(paths.map((path) => path.slice(0, path.lastIndexOf('/') + 1)));
  const wrong = [];
  const check = (got, wanted, ...question) => JSON.stringify(got) === JSON.stringify(wanted) || wrong.push(question);
  all.forEach((files, rev) => {
    for (const path of [...paths, ...prefixes]) check(index.get(rev, path), files.get(path), rev, path);
    for (const prefix of prefixes) {
      const within = [...files.keys()]
        .filter((path) => path.startsWith(prefix))
        .map((path) => path.slice(prefix.length));
      const { files: listed, folders } = index.list(rev, prefix);
      check(
        listed,
        within.filter((name) => !name.includes('/')).map((name) => files.get(prefix + name)),
        rev,
        prefix,
      );
      check(
        folders.sort(),
        [...new Set(within.flatMap((name) => /^[^/]+(?=\/)/.exec(name) ?? []))].sort(),
        rev,
        prefix,
      );
    }
    for (const base of [manifest.index.p1(rev), random.below(all.length)]) {
      const differing = paths
        .map((path) => ({ path, before: all[base]?.get(path), after: files.get(path) }))
        .filter(({ before, after }) => JSON.stringify(before) !== JSON.stringify(after));
      const byPath = (a, b) => (a.path < b.path ? -1 : 1);
      check(index.changes(base, rev).sort(byPath), differing.sort(byPath), base, rev);
    }
  });
  return wrong;
}

t.test(
  'the index equals the plain manifests, however their deltas were chosen and whenever it was flattened',
  async (t) => {
    const formats = [[], ['format.usegeneraldelta=no', 'format.sparse-revlog=no'], ['format.maxchainlen=7']];
    const repos = formats.map((settings, seed) => {
      const hgrc = `[format]\n${settings.map((setting) => setting.slice('format.'.length)).join('\n')}`;
      return makeRepo(randomHistory(randomSource(seed + 1), 250), { settings, hgrc });
    });
    const neighbours = [
      { 'a/b': '1', 'a.b': '2', a0: '3', 'a-b/c': '4' },
      { 'a/b': null, a: '5' },
      { a: null, 'a/c/d': '6', a0: null },
    ];
    for (const repo of [...repos, awkwardRepo(), makeRepo(neighbours.map((files) => ({ files })))]) {
      const manifest = storeOf(repo).snapshot().manifest();
      const random = randomSource(9);
      for (const flattens of [() => false, () => random.below(20) === 0, () => true]) {
        let index = MANIFESTS.open(NO_SECTIONS);
        while (index.length < manifest.index.length) {
          finish(MANIFESTS.addRev(index, manifest));
          if (flattens()) index = MANIFESTS.open(sectionsOf(finish(flatten(index.sections()))));
        }
        t.strictSame(disagreements(index, manifest, random), []);
      }
    }
  },
);

t.test('it is built in the background, extended after a push, and made anew after a strip', async (t) => {
  const random = randomSource(4);
  const repo = makeRepo(randomHistory(random, 220));
  const store = storeOf(repo);
  let building = 0;
  const quiet = () => until(() => building === 0);
  const indexes = {
    largest: Infinity,
    fetch: async () => undefined,
    claim: async () => ++building > 0,
    release: () => building--,
  };
  useResources(Object.assign(new Resources(), { indexes }));
  const built = async () => {
    const manifest = store.snapshot().manifest();
    const ask = () => indexWith(manifest, manifest.index.length - 1);
    await until(ask);
    await quiet();
    t.strictSame(disagreements(ask(), manifest, random), []);
    return ask();
  };
  t.equal(indexWith(store.snapshot().manifest(), 0), undefined, 'no first request waits');
  const first = await built();
  addHistory(repo, [{ parents: [100], files: { pushed: '1' } }, { files: { 'src/pushed': '2' } }]);
  t.equal(await built(), first);
  hg(repo, '--hidden', '--config', 'extensions.strip=', 'strip', '--no-backup', '-r', '210:');
  addHistory(
    repo,
    Array.from({ length: 20 }, (_, i) => ({ files: { [`later/${i}`]: '3' } })),
  );
  t.not(await built(), first);
});
