import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { createApplication } from '../../dist/server/index.js';
import { commit, flags, hg, makeRepo, nodesOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { serve } from '../support/servers.js';

/** Large enough that `z` is read long after the answer has begun, and is not stored inline. */
function bulkyRepo() {
  const repo = makeRepo([], { settings: ['format.revlog-compression=zlib', 'storage.revlog.zlib.level=0'] });
  const noise = (seed) => randomSource(seed).bytes(400_000);
  commit(repo, { a: noise(1), b: noise(2), c: noise(3), d: noise(4), z: noise(5) });
  commit(repo, { z: 'public text\n' });
  return repo;
}

const LONG_ANSWERS = {
  'a bundle': ['/', 'cmd=getbundle'],
  'a bundle from Mercurial': ['/', 'cmd=getbundle', 'web.handover=yes'],
  'a stream clone': ['/', 'cmd=stream_out'],
  'an archive': ['/archive/tip.zip', ''],
};
const REWRITES = {
  rollback: (repo) => hg(repo, 'rollback'),
  strip: (repo) => hg(repo, 'debugstrip', '--no-backup', '1'),
};

for (const [what, [path, query, ...config]] of Object.entries(LONG_ANSWERS)) {
  for (const [how, rewrite] of Object.entries(REWRITES)) {
    t.test(`${what} is of the state that it began with, or fails, through a ${how}`, async (t) => {
      const repository = bulkyRepo();
      const start = async () => {
        const application = await createApplication({
          repository,
          log() {},
          config: ['web.allow-archive=zip', 'web.disk-cache-size=0', ...config],
        });
        const headers = { 'x-hgproto-1': '0.2 comp=none' };
        return (
          await application({
            method: 'GET',
            origin: 'http://x',
            prefix: '',
            path,
            query,
            headers,
            remoteAddress: '',
            secure: false,
          })
        ).body;
      };
      const read = async (body, into) => {
        for await (const chunk of body) into.push(Buffer.from(chunk));
      };
      const [right, got] = [[], []];
      await read(await start(), right);
      const body = await start();
      rewrite(repository);
      commit(repository, { z: 'SECRET text\n' }, '--secret');
      const failed = await read(body, got).then(
        () => false,
        () => true,
      );
      const [whole, sent] = [Buffer.concat(right), Buffer.concat(got)];
      t.ok(sent.equals(whole.subarray(0, sent.length)), 'no byte of another state has left');
      t.equal(failed, sent.length < whole.length);
    });
  }
}

t.test('every answer that succeeds while hg commits, amends, strips and rolls back is one true state', async (t) => {
  const random = randomSource(11);
  const repo = makeRepo([], { hgrc: '[phases]\npublish = no' });
  /** Every file holds the number of the commit, so a mixture of two shows. */
  const filesAt = (n) =>
    Object.fromEntries(
      ['a', 'm', 'z'].map((name) => [
        name,
        `state ${n};\n${randomSource(n + 1)
          .bytes(90_000)
          .toString('hex')}`,
      ]),
    );
  commit(repo, filesAt(0));
  const states = new Set([nodesOf(repo, 'all()').join()]);
  const { url, get } = await serve(t, repo, ['web.allow-archive=gz']);

  let writing = true;
  const write = async () => {
    for (let n = 1, undoable = false; n <= 18; n++) {
      const length = [...states].at(-1).split(',').length;
      const action = length > 1 ? random.pick(['commit', 'commit', 'amend', 'strip', 'rollback']) : 'commit';
      const act = async (...args) => {
        const { code, output } = await tryHg(repo, ...flags(['extensions.strip=']), ...args);
        if (code !== 0) throw new Error(output);
      };
      if (action === 'rollback' && undoable) await act('rollback');
      else if (action === 'strip') await act('strip', '--force', '--no-backup', 'tip');
      else {
        writeFiles(repo, filesAt(n));
        await act('commit', '-m', `state ${n};`, ...(action === 'amend' ? ['--amend'] : []));
      }
      undoable = action === 'commit';
      const nodes = (await tryHg(repo, 'log', '-r', 'all()', '-T', '{node}\n')).stdout.trim().split('\n');
      // An amend strips the old changeset and puts the new one back, in transactions of their own.
      const before = [...states].at(-1).split(',');
      if (action === 'amend') states.add([...before, nodes.at(-1)].join()).add(nodes.slice(0, -1).join());
      states.delete(nodes.join());
      states.add(nodes.join());
    }
  };
  const seen = { histories: [], texts: [] };
  const clones = async () => {
    for (let i = 0; writing || i < 2; i++) {
      const clone = join(tempFolder(), 'clone');
      if ((await tryHg('.', 'clone', '-U', ...(i % 2 ? ['--stream'] : []), url, clone)).code !== 0) continue;
      seen.histories.push(
        (await tryHg(clone, 'log', '-r', 'all()', '-T', '{node}\n')).stdout.trim().split('\n').join(),
      );
      await tryHg(clone, 'pull');
      const { code, output } = await tryHg(clone, 'verify');
      t.equal(code, 0, output);
    }
  };
  const pages = async () => {
    while (writing) {
      const log = await get('/json-log?revcount=99');
      if (log.status === 200)
        seen.histories.push(
          log.json.changesets
            .map(({ node }) => node)
            .reverse()
            .join(),
        );
      const archive = await get('/archive/tip.tar.gz').catch(() => undefined);
      if (archive?.status === 200)
        seen.texts.push(
          gunzipSync(archive.bytes)
            .toString()
            .match(/state \d+;/g),
        );
    }
  };
  await Promise.all([write().finally(() => (writing = false)), clones(), pages()]);
  t.same(
    seen.histories.filter((history) => !states.has(history)),
    [],
  );
  t.same(
    seen.texts.filter((marks) => marks.length !== 3 || new Set(marks).size !== 1),
    [],
  );
  t.ok(new Set(seen.histories).size > 4 && seen.texts.length > 4);
  t.equal((await get('/raw-file/tip/z')).text, hg(repo, 'cat', '-r', 'tip', 'z'));
  t.ok(readFileSync(join(repo, 'z')).length > 131_072, 'the filelogs were not inline');
});
