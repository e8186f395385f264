import fs, { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import t from 'tap';
import { addHistory, hg, makeRepo, nodeOf, tempFolder } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application, configFile } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

/** While `fault.at` counts down to nothing, file operations work; the one that it reaches fails. */
const fault = { at: Infinity, code: '' };
for (const name of [
  'statSync',
  'openSync',
  'readSync',
  'readFileSync',
  'readdirSync',
  'realpathSync',
  'writeSync',
  'renameSync',
  'mkdirSync',
]) {
  const real = fs[name];
  fs[name] = Object.assign((...args) => {
    if (fault.at-- === 0) throw Object.assign(new Error(`${fault.code}: ${name}`), { code: fault.code });
    return real(...args);
  }, real);
}
syncBuiltinESMExports();

const noise = (seed) => randomSource(seed).bytes(200_000).toString('hex');

t.test('whichever file operation fails, no answer is wrong, and the next one is right', async (t) => {
  const folder = tempFolder();
  const own = setUpBy("r.webcommand('own', () => ({ view: 'own', data: 1 }));").replace('extensions.', '');
  const repo = makeRepo([{ files: { 'README.md': '# Hello', 'src/a': noise(1) } }, { files: { 'src/a': noise(2) } }], {
    at: join(folder, 'r'),
    hgrc: `[web]\ndescription = Mine\n[extensions]\n${own}`,
  });
  addHistory(repo, [{ files: { '.hgtags': `${nodeOf(repo, 0)} v1\n` } }, { secret: true }]);
  makeRepo([{}], { at: join(folder, 'closed'), hgrc: '[web]\nallow_read = ann' });
  const webConf = configFile(`[paths]\n/ = ${folder}/*\n[web]\nrefreshinterval = 0\nallow-archive = zip`);
  const fresh = () => application({ webConf, config: [`web.disk-cache=${tempFolder()}`] });
  const random = randomSource(5);
  const paths = [
    '/',
    '/r/',
    '/r/json-tags',
    '/r/json-log',
    '/r/raw-file/v1/src/a',
    '/r/json-own',
    '/r/archive/tip.zip',
    '/r/?cmd=getbundle',
    '/closed/log',
  ];
  for (const path of paths) {
    const right = await (await fresh())(path);
    const wrong = [];
    let count = 0;
    for (let struck = true; struck; count++) {
      const get = await fresh();
      Object.assign(fault, { at: count, code: random.pick(['EMFILE', 'EIO', 'ENOSPC']) });
      const during = await get(path).catch(() => ({ status: 500 }));
      struck = fault.at < 0;
      fault.at = Infinity;
      const isRight = ({ status, bytes }) => status === right.status && bytes.equals(right.bytes);
      if (during.status < 500 && !isRight(during)) wrong.push(`during ${count}`);
      if (!isRight(await get(path))) wrong.push(`after ${count}`);
    }
    t.same([wrong, count > 5], [[], true], `${path}: ${count} operations`);
  }
});

t.test('a store that is copied in while it is served is right as soon as it is whole', async (t) => {
  const source = makeRepo([{ files: { a: 'one', large: noise(1) } }]);
  const copy = tempFolder();
  cpSync(source, copy, { recursive: true });
  const get = await application(copy);
  const paths = [
    '/raw-file/tip/a',
    '/raw-file/tip/large',
    '/json-tags',
    '/json-rev/tip',
    '/?cmd=getbundle',
    '/?cmd=stream_out',
  ];
  const ask = (of) => Promise.all(paths.map((path) => of(path).catch(() => ({ status: 500 }))));
  await ask(get);
  addHistory(source, [{ files: { a: 'two', large: noise(2), '.hgtags': `${nodeOf(source, 0)} v1\n` } }]);
  const right = await ask(await application(source));
  const differs = (answer, i) => !answer.bytes.equals(right[i].bytes);
  // In Mercurial 7, even a small changelog has a data file.
  const ofChangelog = readdirSync(join(source, '.hg/store')).filter((name) => name.startsWith('00changelog.'));
  for (const name of [...ofChangelog.sort().reverse(), '00manifest.i', 'fncache', 'data/large.i']) {
    cpSync(join(source, '.hg/store', name), join(copy, '.hg/store', name));
    const succeeded = (answer) => answer.status === 200 && answer.headers['content-type'] !== 'application/hg-error';
    t.same(
      (await ask(get)).flatMap((answer, i) => (succeeded(answer) && differs(answer, i) ? paths[i] : [])),
      [],
      `after ${name}`,
    );
  }
  cpSync(join(source, '.hg/store/data'), join(copy, '.hg/store/data'), { recursive: true });
  t.same(
    (await ask(get)).map(differs),
    paths.map(() => false),
  );
});

t.test('data that is damaged and then mended, with no change to its index, is served again', async (t) => {
  const lines = noise(3).toString('hex').replace(/.{60}/g, '$&\n');
  const repo = makeRepo(
    [0, 1, 2].map((rev) => ({ files: { large: `${lines}${'x'.repeat(23)}\n` + `${'y'.repeat(35)}\n`.repeat(rev) } })),
  );
  const file = join(repo, '.hg/store/data/large.d');
  const whole = readFileSync(file);
  const right = hg(repo, 'cat', '-r', '2', 'large');
  // The last delta, a byte of its text alone, and the full text.
  for (const [start, end] of [
    [-40, undefined],
    [-3, -2],
    [0, 2000],
  ]) {
    const get = await application(repo);
    const damaged = Buffer.from(whole);
    damaged.subarray(start, end).fill(0);
    writeFileSync(file, damaged);
    t.equal((await get('/raw-file/2/large')).status, 500);
    writeFileSync(file, whole);
    t.ok((await get('/raw-file/2/large')).text === right);
  }
});
