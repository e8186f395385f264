// @ts-check
/** Compiles the server and the browser scripts into dist/, with the files that go beside them. */
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT, run } from './run.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const dist = join(ROOT, 'dist');

rmSync(dist, { recursive: true, force: true });
for (const project of ['.', 'static']) run(process.execPath, [tsc, '-p', project]);
for (const folder of ['server', 'static']) {
  cpSync(join(ROOT, folder), join(dist, folder), { recursive: true, filter: (path) => !/\.(ts|json)$/.test(path) });
}
chmodSync(join(dist, 'server/cli/main.js'), 0o755);
writeFileSync(join(dist, '.built'), '');
