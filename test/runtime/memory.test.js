import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { Layout, FileSnapshot, Store } from '../../dist/server/internals.js';
import { cloneOf, FORMATS } from '../support/fixtures.js';
import { commit, flags, hg, makeRepo } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application, serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const lines = randomSource(1).bytes(2_600_000).toString('hex').replace(/.{63}/g, '$&\n');
const versions = [
  `\x01\n${lines}`,
  `\x01\nstart\n${lines.slice(6400)}`,
  `\x01\nstart\n${lines.slice(6400, -640)}${'end\n'.repeat(200_000)}`,
];

const filelogOf = (repo, path) => new Store(new Layout(repo, new FileSnapshot()), 2 ** 30).snapshot().filelog(path);

for (const format of ['zstd', 'zlib', 'uncompressed']) {
  t.test(`a large file is read in pieces, through deltas, for ranges and clones (${format})`, async (t) => {
    const repo = makeRepo([], { settings: FORMATS[format] });
    for (const big of versions) commit(repo, { big });
    const filelog = filelogOf(repo, 'big');
    t.equal(filelog.index.deltaBase(2), 1);
    t.ok([...filelog.pieces(2)].every(({ length }) => length <= 1 << 20));
    const { get, url } = await serve(t, repo);
    for (const [rev, text] of versions.entries()) t.ok((await get(`/raw-file/${rev}/big`)).text === text);
    t.ok(
      (await get('/raw-file/2/big', { headers: { range: 'bytes=3000000-3999999' } })).text ===
        versions[2].slice(3e6, 4e6),
    );
    t.match(hg(cloneOf(url, [], '-U'), 'verify'), /checked 3 changesets/);
  });
}

t.test('a large file with the same text as its delta base is read in pieces', async (t) => {
  const edits = [lines, `${lines}more\n`].map((big) => ({ files: { big } }));
  const repo = makeRepo([...edits, { parents: [0], files: { big: `first\n${lines}` } }]);
  hg(repo, 'update', '2');
  // The merge keeps one side's text, in a revision with both parents.
  hg(repo, 'merge', '--tool', ':local');
  hg(repo, 'commit', '-m', 'Merge');
  const { index } = filelogOf(repo, 'big');
  t.same([index.deltaBase(3), index.storedLength(3)], [2, 0]);
  t.ok((await (await application(repo))('/raw-file/3/big')).text === `first\n${lines}`);
});

t.test('a zstd frame may refer further back than 32 MiB, and a damaged one is an error', async (t) => {
  const noise = randomSource(2).bytes(300_000);
  const text = Buffer.concat([noise, Buffer.alloc(70 << 20), noise]);
  const repo = makeRepo([], { settings: FORMATS.zstd });
  commit(repo, { far: text }, ...flags(['storage.revlog.zstd.level=22', 'ui.large-file-limit=0']));
  t.ok(filelogOf(repo, 'far').index.storedLength(0) < 1.5 * noise.length, 'the second copy is stored as a match');
  t.ok((await (await application(repo))('/raw-file/0/far')).bytes.equals(text));

  const file = join(repo, '.hg/store/data/far.d');
  const RESERVED_BLOCK_TYPE = 0b110;
  const FIRST_BLOCK_AT = 6;
  writeFileSync(file, readFileSync(file).fill(RESERVED_BLOCK_TYPE, FIRST_BLOCK_AT, FIRST_BLOCK_AT + 1));
  t.match(await (await application(repo))('/raw-file/0/far'), { status: 500, text: /cannot be decompressed/ });
});

t.test('an answer that would be far larger than its input is refused in every style, naming the setting', async (t) => {
  const repository = makeRepo([
    {
      files: { many: 'x\n'.repeat(5000), empty: '\n'.repeat(20_000) },
      message: 'word '.repeat(2000),
      user: 'u'.repeat(300),
    },
    ...Array.from({ length: 300 }, () => ({ parents: [0], message: 'word '.repeat(1000) })),
    ...Array.from({ length: 200 }, (_, i) => ({ parents: [i + 1] })),
  ]);
  const get = await application({ repository, config: ['web.max-answer-size=1M'] });
  const paths = [
    'json-annotate/0/many',
    'raw-annotate/0/many',
    'json-file/0/empty',
    'comparison/0/empty',
    'raw-diff/0/empty',
    'json-rev/0',
    ...['', 'json-', 'raw-', 'atom-'].map((style) => `${style}log/300?revcount=300`),
    'json-graph?revcount=190',
  ];
  for (const path of paths) t.match(await get(`/${path}`), { status: 422, text: /web.max-answer-size/ }, path);
  for (const path of ['rev/0', 'raw-file/0/empty', 'annotate/0/many'])
    t.equal((await get(`/${path}`)).status, 200, path);
});

t.test('a README that expands is shown as text', async (t) => {
  const get = await application(
    makeRepo([{ files: { 'README.md': `[a]: /${'x'.repeat(5000)}\n\n${'[a] '.repeat(5000)}` } }]),
  );
  const { status, text } = await get('/');
  t.same([status, text.length < 100_000, text.includes('[a] [a]')], [200, true, true]);
});

t.test('answers that wait for slow readers share one budget, and streams are counted for every method', async (t) => {
  const large = setUpBy(`r.webcommand('large', () => ({ status: 200, headers: {}, body: Buffer.alloc(30 << 20) }));
    r.webroute({ method: 'POST', path: 'long', permission: 'read' }, () => ({ status: 200, headers: {}, body: (async function* () { for (;;) yield Buffer.alloc(1 << 18); })() }));`);
  const { open, get } = await serve(t, makeRepo([{}]), [large, 'web.max-held-size=40M', 'web.max-streams=1']);
  for (const [path, method, setting] of [
    ['/large', 'GET', 'web.max-held-size'],
    ['/long', 'POST', 'web.max-streams'],
  ]) {
    const { body } = await open(path, { method });
    t.match(await get(path, { method }), { status: 503, text: setting });
    body.on('error', () => {}).destroy();
    await until(async () => {
      const next = await open(path, { method });
      next.body.on('error', () => {}).destroy();
      return next.statusCode === 200;
    });
  }
});
