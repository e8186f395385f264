import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { configure, commit, hg, makeRepo, nodeOf, nodesOf, tempFolder, tryHg, writeFiles } from '../support/hg.js';
import { randomSource } from '../support/random.js';
import { application, serve, until } from '../support/servers.js';
import { setUpBy } from '../support/stand-ins.js';

const random = randomSource(14);
const noise = () => random.bytes(900_000);
const telling = setUpBy(`r.afterrequest(({ command, cached, log }) => log('warn', command + ' cached=' + cached));`);

function bulky() {
  const repo = makeRepo([], { hgrc: '[web]\nallow-archive = zip gz\n[extensions]\ncensor =\nstrip =' });
  commit(repo, { one: noise() });
  commit(repo, { two: noise() });
  return repo;
}

async function setUp(t, repo, { folder = tempFolder(), settings = [] } = {}) {
  const server = await serve(t, repo, [`web.disk-cache=${folder}`, 'web.baseurl=http://hg.test', telling, ...settings]);
  const files = () => readdirSync(join(folder, 'downloads')).map((name) => join(folder, 'downloads', name));
  const told = async (command, count) => {
    const lines = () => server.stderr.match(new RegExp(`(?<=${command} cached=)\\w+`, 'g')) ?? [];
    await until(() => lines().length >= count);
    return lines();
  };
  const clone = async (...flags) => {
    const copy = join(tempFolder(), 'copy');
    const { code, output } = await tryHg('.', 'clone', '-U', ...flags, server.url, copy);
    return code === 0 ? copy : output;
  };
  return { get: server.get, server, folder, files, told, clone };
}

const repo = bulky();
const ZIP = '/archive/tip.zip';
const zip = (await (await application(repo))(ZIP)).bytes;

t.test('a download is made once, however many ask, and another instance finds it', async (t) => {
  const { get, told, files, folder } = await setUp(t, repo);
  const answers = [...(await Promise.all([1, 2, 3, 4].map(() => get(ZIP)))), await get(ZIP)];
  t.ok(answers.every(({ bytes }) => bytes.equals(zip)));
  t.same({ ...answers[4].headers, date: 0 }, { ...answers[0].headers, date: 0 });
  t.same((await told('archive', 5)).sort(), ['false', 'true', 'true', 'true', 'true']);
  t.same([files().length, statSync(join(folder, 'downloads')).mode & 0o777], [1, 0o700]);
  const twin = await setUp(t, repo, { folder });
  t.ok((await twin.get(ZIP)).bytes.equals(zip));
  t.same([await twin.told('archive', 1), files().length], [['true'], 1]);
});

t.test('clones are kept too, but for stream clones', async (t) => {
  const { clone, told } = await setUp(t, repo);
  for (const flags of [[], [], ['--stream'], ['--stream'], ['-r0']]) {
    const copy = await clone(...flags);
    hg(copy, 'verify');
    t.same(nodesOf(copy, 'all()'), nodesOf(repo, flags[0] === '-r0' ? '0' : 'all()'));
  }
  t.same(await told('getbundle', 5), ['false', 'true', 'false', 'false', 'false']);
});

t.test('an archive is written at its second request, or at once if a tag names all of it', async (t) => {
  const tagged = bulky();
  hg(tagged, 'tag', 'v1');
  const { get, told, folder } = await setUp(t, tagged);
  const byNode = `/archive/${nodeOf(tagged, 'v1')}.tar.gz`;
  const others = [byNode, '/archive/default.zip', '/archive/v1.zip/one'];
  for (const path of others) await get(path);
  t.same(readdirSync(folder), []);
  for (const path of [...others, ...others, '/archive/v1.zip', '/archive/v1.zip']) await get(path);
  t.equal((await told('archive', 11)).join(), [...Array(6).fill(false), true, true, true, false, true].join());
});

t.test('a damaged file changes no answer, and is replaced', async (t) => {
  const { get, files } = await setUp(t, repo);
  const flip = (at) => (file) => {
    const bytes = readFileSync(file);
    bytes[at < 0 ? bytes.length + at : at] ^= 1;
    writeFileSync(file, bytes);
  };
  const damages = [
    flip(2),
    flip(20),
    flip(1_000_000),
    flip(-1),
    (file) => truncateSync(file, 700_000),
    (file) => truncateSync(file),
  ];
  for (const damage of damages) {
    await get(ZIP);
    t.equal(files().length, 1);
    damage(files()[0]);
    t.ok((await get(ZIP)).bytes.equals(zip), `${damage}`);
  }
});

t.test('a folder that is unusable, open to others or too small changes no answer', async (t) => {
  const open = tempFolder();
  mkdirSync(join(open, 'downloads'));
  chmodSync(join(open, 'downloads'), 0o777);
  for (const folder of [join(writeFiles(tempFolder(), { file: '' }), 'file'), open]) {
    const { get, server } = await setUp(t, repo, { folder });
    for (let round = 0; round < 2; round++) t.ok((await get(ZIP)).bytes.equals(zip));
    await until(() => server.stderr.includes('archive cached'));
    t.equal(server.stderr.match(/downloads cannot be kept/g).length, 1);
  }
  t.same(readdirSync(join(open, 'downloads')), []);
  const { get, files } = await setUp(t, repo, { settings: ['web.disk-cache-size=2m'] });
  t.ok((await Promise.all([1, 2, 3].map(() => get(ZIP)))).every(({ bytes }) => bytes.equals(zip)));
  await until(() => files().length === 0);
});

t.test('the size is bounded, what is asked for again stays, and files of others are left alone', async (t) => {
  const { get, files, told, folder } = await setUp(t, repo, { settings: ['web.disk-cache-size=7m'] });
  for (let round = 0; round < 2; round++) await get(ZIP);
  writeFiles(folder, { 'downloads/notes': 'mine' });
  for (let i = 0; i < 6; i++) await get(`${ZIP}?${i}`);
  await get(ZIP);
  t.equal((await told('archive', 9)).at(-1), 'true');
  t.ok(files().reduce((sum, file) => sum + statSync(file).size, 0) <= 7 << 20);
  t.ok(files().some((file) => file.endsWith('notes')));
});

t.test('nothing refused, concealed, censored or stripped comes back out of it', async (t) => {
  const changing = bulky();
  const { get, clone } = await setUp(t, changing);
  const [first, second] = nodesOf(changing, 'all()');
  const status = async (node) => (await get(`/archive/${node}.zip`).catch(() => ({ status: 'cut' }))).status;
  const cloned = async () => nodesOf(await clone(), 'all()');
  t.same([await status(first), await status(second), await cloned()], [200, 200, [first, second]]);
  hg(changing, 'phase', '--secret', '--force', second);
  t.same([await status(second), await cloned()], [404, [first]]);
  hg(changing, 'strip', '--no-backup', second);
  const third = commit(changing, { one: noise() });
  t.same([await status(first), await status(second), await cloned()], [200, 404, [first, third]]);
  hg(changing, 'censor', '-r', first, 'one');
  t.not(await status(first), 200);
  t.equal(await status(nodeOf(changing, 'tip')), 200);
  configure(changing, '[web]\nallow-pull = no\nallow-archive =');
  t.match([await status(third), await clone()], [403, /abort/]);
});

t.test("an extension's wrapper still sees each archive", async (t) => {
  const counting = setUpBy(
    `r.wrapwebcommand('archive', (orig, web) => (web.log('warn', 'wrapped cached=no'), orig(web)));`,
    'counting',
  );
  const { get, told } = await setUp(t, repo, { settings: [counting] });
  for (let round = 0; round < 2; round++) await get(ZIP);
  t.equal((await told('wrapped', 2)).length, 2);
});
