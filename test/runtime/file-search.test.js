import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { bytesReadBy } from '../support/processes.js';
import { randomSource } from '../support/random.js';
import { serve } from '../support/servers.js';

const [FILES, RANDOM_BYTES] = [150, 2000];

t.test('a search in files reads no file again', async (t) => {
  const random = randomSource(1);
  const files = Array.from({ length: FILES }, (_, i) => [`f${i}`, random.bytes(RANDOM_BYTES).toString('hex')]);
  const repo = makeRepo([{ files: Object.fromEntries(files) }]);
  const { get, child } = await serve(t, repo, ['extensions.grep=', 'web.workers=0', 'web.cache-size=4M']);
  const readFor = async (word) => {
    const before = bytesReadBy(child.pid);
    t.equal((await get(`/grep/tip?q=${word}`)).status, 200);
    return bytesReadBy(child.pid) - before;
  };
  t.ok((await readFor('one')) > FILES * RANDOM_BYTES);
  t.ok((await readFor('two')) < (FILES * RANDOM_BYTES) / 10);
});
