import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { flags, hg, makeRepo } from '../support/hg.js';
import { printTable, withOurs } from './rig.js';

const MIB = 1 << 20;

/** Random bytes, which do not compress: one LFS blob of 1 GiB, and 512 ordinary files of 2 MiB. */
function hugeRepo(folder) {
  const repo = join(folder, 'huge');
  if (existsSync(join(repo, '.hg/ready'))) return repo;
  rmSync(repo, { recursive: true, force: true });
  makeRepo([], { at: repo, hgrc: '[extensions]\nlfs =\n[lfs]\ntrack = path:blob\nusercache = null://' });
  mkdirSync(join(repo, 'files'));
  for (let i = 0; i < 512; i++)
    for (const name of ['blob', `files/${i}`]) appendFileSync(join(repo, name), randomBytes(2 * MIB));
  hg(repo, 'commit', '-q', '-A', '-m', 'Huge', ...flags(['ui.large-file-limit=0']));
  hg(repo, 'update', '-q', 'null');
  appendFileSync(join(repo, '.hg/ready'), '');
  return repo;
}

export async function streaming(_repo, { folder }) {
  const repo = hugeRepo(folder);
  const rows = [];
  for (const [label, path] of [
    ['A 1 GiB LFS blob', '/raw-file/tip/blob'],
    ['A 1 GiB tar.gz', '/archive/tip.tar.gz/files'],
    ['A 1 GiB zip', '/archive/tip.zip/files'],
  ]) {
    await withOurs(repo, ['web.allow-archive=gz zip'], async ({ get, pool, mib }) => {
      await get('/');
      const before = mib();
      const { statusCode, body } = await pool.request({ path, method: 'GET' });
      const hash = createHash('sha256');
      let [received, pauses, peak] = [0, 0, before];
      for await (const chunk of body) {
        hash.update(chunk);
        if ((received += chunk.length) < pauses * 16 * MIB) continue;
        // The first pause is long enough for a server without back-pressure to run far ahead.
        await sleep(pauses++ === 0 ? 4000 : 100);
        peak = Math.max(peak, mib());
      }
      assert.ok(statusCode === 200 && received >= 1024 * MIB);
      const oid = hash.digest('hex');
      if (path.endsWith('blob'))
        assert.ok(existsSync(join(repo, '.hg/store/lfs/objects', oid.slice(0, 2), oid.slice(2))));
      rows.push([`${label}, MiB added`, peak - before, undefined, undefined, '100', peak - before < 100]);
    });
  }
  printTable('Read slowly', '', rows);
}
