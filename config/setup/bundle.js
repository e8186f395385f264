// @ts-check
/**
 * Compiles the server, the browser's scripts and the demo into dist/, with esbuild. It checks no types, so it takes
 * about a second.
 */
import { chmodSync, cpSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './run.js';

const DIST = join(ROOT, 'dist');
const CHUNKS = 'server/chunks';

/** The modules that are loaded by their path. Each keeps that path in dist/. */
const ENTRY_POINTS = [
  'server/index.ts',
  'server/cli/main.ts',
  'server/app/worker.ts',
  'server/host/auth/password-thread.ts',
  'server/extensions/**/index.ts',
  'server/extensions/readme/rst/parser.ts',
  'server/internals.ts',
];

/** @satisfies {import('esbuild').BuildOptions} */
const SHARED = { absWorkingDir: ROOT, outbase: '.', outdir: DIST, format: 'esm', target: 'es2022' };

/** @satisfies {import('esbuild').BuildOptions} */
const FOR_NODE = { ...SHARED, platform: 'node', bundle: true, packages: 'external', sourcemap: true };

/** @type {(path: string) => boolean} */
const isCopied = (path) => !/\.(ts|json)$/.test(path) && path !== join(ROOT, 'static/styles');

const began = new Date();
rmSync(join(DIST, '.built'), { force: true });
rmSync(join(DIST, CHUNKS), { recursive: true, force: true });
for (const folder of ['server', 'static'])
  cpSync(join(ROOT, folder), join(DIST, folder), { recursive: true, filter: isCopied });
await Promise.all([
  // Every thread loads about 300 modules. Bundled, they load in half the time and take about 10 MiB less.
  // With `splitting`, the entry points share one copy of each module, so `instanceof` and the caches work across them.
  build({
    ...FOR_NODE,
    entryPoints: ENTRY_POINTS,
    splitting: true,
    chunkNames: `${CHUNKS}/[name]-[hash]`,
    sourcesContent: false,
  }),
  build({ ...FOR_NODE, entryPoints: ['config/demo/main.ts', 'config/demo/repository-writer.ts'] }),
  // Browsers get each module as a file of its own, which an operator can override by its name.
  build({ ...SHARED, entryPoints: ['static/*.ts', 'server/extensions/**/browser/*.ts'] }),
  build({ ...SHARED, entryPoints: ['static/hgweb.css'], bundle: true }),
]).catch(() => process.exit(1)); // esbuild has printed the errors.

chmodSync(join(DIST, 'server/cli/main.js'), 0o755);
// Dated from the start, so that a file that was edited meanwhile counts as changed.
writeFileSync(join(DIST, '.built'), '');
utimesSync(join(DIST, '.built'), began, began);
