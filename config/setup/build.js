// @ts-check
/** Compiles the server and the browser scripts into dist/, with the files that go beside them. */
import { chmodSync, cpSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages, ROOT, run } from './run.js';

const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
const dist = join(ROOT, 'dist');

// npm would report success, and leave the command as a link into a temporary clone that it has removed.
const { _PACOTE_NO_PREPARE_: fromGit, npm_config_global: everywhere, npm_config_install_links: copied } = process.env;
if (fromGit && everywhere === 'true' && copied !== 'true') {
  console.error('hgweb-ts: to install globally from a git URL, add --install-links');
  process.exit(1);
}

if (!existsSync(tsc)) installPackages();
rmSync(dist, { recursive: true, force: true });
for (const project of ['.', 'static']) run(process.execPath, [tsc, '-p', project]);
for (const folder of ['server', 'static']) {
  const filter = (/** @type {string} */ path) => !/\.(ts|json)$/.test(path) && path !== join(ROOT, 'static/styles');
  cpSync(join(ROOT, folder), join(dist, folder), { recursive: true, filter });
}
// Their library may only just have been installed.
const { build } = await import('esbuild');
await build({ absWorkingDir: ROOT, entryPoints: ['static/hgweb.css'], bundle: true, outdir: join(dist, 'static') });
const { link } = await import('./link.js');
await link(join(dist, 'server'));
chmodSync(join(dist, 'server/cli/main.js'), 0o755);
writeFileSync(join(dist, '.built'), '');
