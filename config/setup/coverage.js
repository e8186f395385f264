// @ts-check
/**
 * `npm run coverage`: runs the tests, or the files that the arguments name, and reports which of the server's source
 * they reached. Node records coverage in every process and worker that has NODE_V8_COVERAGE set.
 */
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
// @ts-expect-error It has no type declarations.
import { mergeProcessCovs } from '@bcoe/v8-coverage';
import { CoverageReport } from 'monocart-coverage-reports';
import { ROOT } from './run.js';

const BUNDLE = pathToFileURL(join(ROOT, 'dist/server/')).href;
const OUTPUT = join(ROOT, 'dist/coverage');

const recordings = mkdtempSync(join(tmpdir(), 'hgweb-coverage-'));
const { status } = spawnSync(process.execPath, ['node_modules/tap/dist/esm/run.mjs', ...process.argv.slice(2)], {
  cwd: ROOT,
  stdio: 'inherit',
  env: { ...process.env, NODE_V8_COVERAGE: recordings },
});

/** @typedef {import('node:inspector').Profiler.ScriptCoverage} Script */

/** A recording is cut short if its process was killed as it wrote. @type {(name: string) => Script[]} */
function scriptsIn(name) {
  try {
    return JSON.parse(readFileSync(join(recordings, name), 'utf8')).result;
  } catch {
    return [];
  }
}

/** A file of the bundle, with its counts and its sources. One that no test loaded has a count of 0. @param {string} url */
function entryFor(url) {
  const read = (/** @type {string} */ path) => readFileSync(new URL(path, url), 'utf8');
  const source = read(url);
  /** @type {{ sources: string[] }} */
  const map = JSON.parse(read(`${url}.map`));
  const ranges = [{ startOffset: 0, endOffset: source.length, count: 0 }];
  const unloaded = { scriptId: '', url, functions: [{ functionName: '', isBlockCoverage: true, ranges }] };
  const counts = merged.result.find((script) => script.url === url) ?? unloaded;
  return { ...counts, source, sourceMap: { ...map, sourcesContent: map.sources.map(read) } };
}

// One at a time, as the recordings of all the tests are several gigabytes.
/** @type {{ result: Script[] }} */
let merged = mergeProcessCovs([]);
for (const name of readdirSync(recordings))
  merged = mergeProcessCovs([merged, { result: scriptsIn(name).filter(({ url }) => url.startsWith(BUNDLE)) }]);
rmSync(recordings, { recursive: true });

const report = new CoverageReport({
  name: 'hgweb-ts',
  baseDir: ROOT,
  outputDir: OUTPUT,
  reports: ['v8', 'lcovonly', 'console-summary'],
  sourceFilter: (path) => path.endsWith('.ts'),
});
const maps = readdirSync(new URL(BUNDLE), { recursive: true, encoding: 'utf8' }).filter((name) =>
  name.endsWith('.map'),
);
await report.add(maps.map((name) => entryFor(new URL(name.replace(/\.map$/, ''), BUNDLE).href)));
await report.generate();
console.log(`Each file's lines are in ${join(OUTPUT, 'index.html')}.`);
process.exitCode = status ?? 1;
