import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { makeRepo, NODE_EXTRA_CA_CERTS, ROOT, run, tempFolder, writeFiles } from '../support/hg.js';
import { clientOf, firstLine, start } from '../support/servers.js';

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));
const manifest = readJson(ROOT, 'package.json');
const OLDEST_NODE = `${/^>=(\d+\.\d+)$/.exec(manifest.engines.node)[1]}.0`;
/** npm picks the versions that suit the Node that runs it, so an install says nothing about an older line. */
const OLDEST_OF_THIS_LINE =
  parseInt(process.versions.node) === parseInt(OLDEST_NODE) ? OLDEST_NODE : process.versions.node;
const repo = makeRepo([{ files: { 'a.txt': 'a', 'README.rst': '*Read* me' } }]);

async function npm(cwd, ...args) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS };
  const { code, stdout, output } = await run('npm', [...args, '--no-audit', '--no-fund'], { cwd, env });
  if (code !== 0) throw new Error(`npm ${args.join(' ')}: ${output}`);
  return stdout;
}

/** Packs a copy that has no `prepare`, which would rebuild dist/ under the other tests. */
async function pack() {
  const copy = tempFolder();
  for (const name of readdirSync(ROOT).filter((name) => name !== 'node_modules' && !name.startsWith('.')))
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  writeFiles(copy, {
    'package.json': JSON.stringify({ ...manifest, scripts: { ...manifest.scripts, prepare: undefined } }),
  });
  return join(copy, (await npm(copy, 'pack', '--silent')).trim());
}
const tarball = await pack();

const newProject = (dependencies) => writeFiles(tempFolder(), { 'package.json': JSON.stringify({ dependencies }) });

/** --engine-strict asks only about the Node that runs this test, so this can ask about an older one. */
async function needingNewerNode(node, folder, ...args) {
  const query = `:attr(engines, [node]):not(:semver(${node}, :attr(engines, [node])))`;
  return JSON.parse(await npm(folder, 'query', query, ...args)).map(({ name, version }) => `${name}@${version}`);
}

async function checkServing(t, command) {
  const args = ['serve', '-R', repo, '-p', '0', '--print-url'];
  const { get } = clientOf(await firstLine(start(t, command, args, { cwd: tempFolder() })));
  t.match(await get('/file/tip/'), { status: 200, text: 'a.txt' });
  t.equal((await get('/static/hgweb.css')).status, 200);
}

t.test('the checkout has no override, which an installed package would lose, and its lock names no registry', (t) => {
  t.equal(manifest.overrides, undefined);
  t.notMatch(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'), '"resolved"');
  t.end();
});

t.test('every version in the lock file runs on the oldest supported Node', async (t) => {
  t.same(await needingNewerNode(OLDEST_NODE, ROOT, '--package-lock-only'), []);
});

t.test('the package installs globally under --engine-strict, and serves', async (t) => {
  const prefix = tempFolder();
  const globally = ['--global', '--prefix', prefix];
  await npm(prefix, 'install', ...globally, '--engine-strict', tarball);
  t.same(await needingNewerNode(OLDEST_OF_THIS_LINE, prefix, ...globally), []);
  await checkServing(t, join(prefix, 'bin/hgweb'));

  // As a compiled extension is deployed: in a folder with no node_modules above it.
  const folder = writeFiles(tempFolder(), {
    'mine.mjs': "export * from './inner.mjs';",
    'inner.mjs': `import { version } from 'hgweb-ts';
      export const extsetup = (r) => r.webcommand('mine', () => ({ view: 'mine', data: version }));`,
  });
  const args = ['serve', '-R', repo, '-p', '0', '--print-url', '--config', `extensions.mine=${folder}/mine.mjs`];
  const server = start(t, join(prefix, 'bin/hgweb'), args);
  const { get } = clientOf(await firstLine(server));
  t.equal((await get('/json-mine')).json, manifest.version, 'an extension imports the global install');
  t.match((await get('/file/tip/')).text, '<em>Read</em> me', 'and what is loaded later still loads');
  t.notMatch(server.stderr, 'Warning');
});

// From here on, npm's cache has what the registry said a moment ago.
t.test('the package installs as a dependency under --engine-strict, and serves', async (t) => {
  const project = newProject({});
  await npm(project, 'install', '--engine-strict', '--prefer-offline', tarball);
  t.same(await needingNewerNode(OLDEST_OF_THIS_LINE, project), []);
  await checkServing(t, join(project, 'node_modules/.bin/hgweb'));
});

t.test('a program that depends on fastify itself installs under --engine-strict, and shares it', async (t) => {
  const project = newProject({ fastify: manifest.dependencies.fastify });
  await npm(project, 'install', '--engine-strict', '--prefer-offline', '--package-lock-only', tarball);
  const folders = Object.keys(readJson(project, 'package-lock.json').packages);
  t.same(
    folders.filter((folder) => folder.endsWith('node_modules/fastify')),
    ['node_modules/fastify'],
  );
  t.same(await needingNewerNode(OLDEST_OF_THIS_LINE, project, '--package-lock-only'), []);
});
