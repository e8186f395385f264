import t from 'tap';
import { Layout, sliceManifest, FileSnapshot, Store } from '../../dist/server/internals.js';
import { makeRepo } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';

const manifestOf = (history) =>
  new Store(new Layout(makeRepo(history), new FileSnapshot()), 1 << 30).snapshot().manifest();

function wrongSlices(manifest, prefixes) {
  const wrong = [];
  for (let rev = 0; rev < manifest.index.length; rev++) {
    const lines = manifest
      .text(rev)
      .toString()
      .split(/(?<=\n)/);
    for (const prefix of prefixes) {
      if (
        `${sliceManifest(manifest, rev, Buffer.from(prefix), 0)}` !==
        lines.filter((line) => line.startsWith(prefix)).join('')
      )
        wrong.push([rev, prefix]);
    }
  }
  return wrong;
}

t.test('lines followed through the deltas equal those of the whole manifest', async (t) => {
  const history = randomHistory(randomSource(5), 600);
  const manifest = manifestOf(history);
  const paths = [...new Set(history.flatMap(({ files }) => Object.keys(files)))];
  const files = paths.filter((_, i) => i % 4 === 0).map((path) => `${path}\0`);
  t.ok(manifest.index.length > 500);
  t.strictSame(wrongSlices(manifest, ['src/', 'src/lib/', 'docs/', 'a', 'zz', ...files]), []);
});

t.test('also where large and small deltas alternate in a chain', async (t) => {
  const paths = Array.from({ length: 900 }, (_, i) => `dir${i % 7}/file${i}`);
  const history = [1, 100, 3, 150, 4, 200, 300].map((every) => ({
    files: Object.fromEntries(paths.filter((_, i) => i % every === 0).map((path) => [path, `${path} ${every}\n`])),
  }));
  const manifest = manifestOf(history);
  const { index } = manifest;
  const large = [...history.keys()].filter(
    (rev) => index.deltaBase(rev) !== undefined && index.storedLength(rev) >= 4096,
  );
  t.strictSame(large, [2, 4]);
  t.strictSame(wrongSlices(manifest, ['dir0/', 'dir6/', ...paths.slice(0, 20).map((path) => `${path}\0`)]), []);
});
