import { cpSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ROOT, tempFolder } from '../support/hg.js';
import { clientOf, firstLine, start, until } from '../support/servers.js';

// A copy of the checkout, as these tests edit the source and rebuild.
const copy = tempFolder();
for (const name of ['server', 'static', 'templates', 'config', 'package.json', 'tsconfig.json'])
  cpSync(join(ROOT, name), join(copy, name), { recursive: true });
symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));

const runScript = (t, name) =>
  start(t, process.execPath, [join(copy, 'config/setup', name), '-p', '0', '--print-url'], { stopWith: 'SIGTERM' });

/** As many editors save: a new file takes the old one's name. */
function edit(path, change) {
  const draft = join(copy, 'draft');
  writeFileSync(draft, change(readFileSync(join(copy, path), 'utf8')));
  renameSync(draft, join(copy, path));
}

t.test('npm run dev serves the demo, and each edit, also after one that does not compile', async (t) => {
  const dev = runScript(t, 'dev.js');
  const nthStart = async (n) => clientOf(await until(() => dev.stdout.split('\n').slice(0, -1)[n])).get;
  t.match((await (await nthStart(0))('/')).text, 'A tiny unit converter');

  edit('templates/tags.eta', (text) => `${text}<p>Edited</p>`);
  t.match((await (await nthStart(1))('/units/tags')).text, '<p>Edited</p>');

  edit('server/host/robots.ts', (text) => `${text}export {{`);
  await until(() => dev.stderr.includes('server/host/robots.ts:'));
  edit('server/host/robots.ts', (text) => text.replace('export {{', '').replace('User-agent', 'Edited-agent'));
  t.match((await (await nthStart(2))('/robots.txt')).text, 'Edited-agent');
});

t.test("npm run profile writes each thread's profile, with the lines of the TypeScript source", async (t) => {
  const profiler = runScript(t, 'profile.js');
  const { get } = clientOf(await firstLine(profiler));
  t.equal((await get('/units/archive/tip.tar.bz2')).status, 200);
  t.equal(await profiler.stop('SIGTERM'), 0);

  const folder = join(copy, 'dist/profiles');
  const profiles = readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')));
  t.ok(profiles.length >= 2, 'the main thread and a worker');
  const frames = profiles.flatMap(({ nodes }) => nodes.map(({ callFrame }) => callFrame));
  const { url, lineNumber } = frames.find(({ functionName }) => functionName === 'startServer');
  t.match(url, /server\/host\/server\.ts$/);
  t.match(readFileSync(new URL(url), 'utf8').split('\n')[lineNumber], 'function startServer(');
  t.match(profiler.stdout, /^ +\d+\.\d% {2}\S/m);
});
