import t from 'tap';
import { Stamp } from '../../dist/server/base/files.js';
import { sliceManifest } from '../../dist/server/repo/manifest-slice.js';
import { Layout } from '../../dist/server/store/layout.js';
import { Store } from '../../dist/server/store/store.js';
import { makeRepo } from '../support/hg.js';
import { randomHistory, randomSource } from '../support/random.js';

t.test('lines followed through the deltas equal those of the whole manifest', async (t) => {
  const history = randomHistory(randomSource(5), 600);
  const store = new Store(new Layout(makeRepo(history), new Stamp()), 1 << 30);
  const manifest = store.manifest();
  const paths = [...new Set(history.flatMap(({ files }) => Object.keys(files)))];
  const prefixes = [
    'src/',
    'src/lib/',
    'docs/',
    'a',
    'zz',
    ...paths.filter((_, i) => i % 4 === 0).map((path) => `${path}\0`),
  ];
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
  t.ok(manifest.index.length > 500);
  t.strictSame(wrong, []);
});
