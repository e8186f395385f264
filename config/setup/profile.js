// @ts-check
/**
 * `npm run profile`: runs `npm start` under Node's CPU profiler until Ctrl-C. Then it rewrites each thread's profile to
 * name the TypeScript source, which the profiler does not do, and lists the functions that took the most time.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import './ready.js';
import { ROOT } from './run.js';

const FOLDER = join(ROOT, 'dist/profiles');
const LISTED = 20;

/** @type {typeof import('../../server/base/stack.js')} */
const { inSource } = await import(pathToFileURL(join(ROOT, 'dist/server/internals.js')).href);

/**
 * Moves a frame from the bundle to the source, and returns its name. A profile counts lines and columns from 0.
 * @param {import('node:inspector').Runtime.CallFrame} frame
 * @returns {string}
 */
function relocate(frame) {
  const name = frame.functionName || '(anonymous)';
  if (!frame.url.startsWith('file:')) return `${name}  ${frame.url}`;
  const inBundle = { file: fileURLToPath(frame.url), line: frame.lineNumber + 1, column: frame.columnNumber + 1 };
  const { file, line, column } = inSource(inBundle);
  Object.assign(frame, { url: pathToFileURL(file).href, lineNumber: line - 1, columnNumber: column - 1 });
  return `${name}  ${relative(ROOT, file)}:${line}`;
}

mkdirSync(FOLDER, { recursive: true });
const profiles = () => readdirSync(FOLDER).flatMap((name) => (name.endsWith('.cpuprofile') ? join(FOLDER, name) : []));
for (const file of profiles()) rmSync(file);

const args = ['--cpu-prof', `--cpu-prof-dir=${FOLDER}`, join(ROOT, 'config/setup/start.js'), ...process.argv.slice(2)];
const server = spawn(process.execPath, args, { stdio: 'inherit' });
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.kill('SIGTERM'));
[process.exitCode] = await once(server, 'exit');

/** @type {Map<string, number>} */
const samplesByFunction = new Map();
for (const file of profiles()) {
  /** @type {import('node:inspector').Profiler.Profile} */
  const profile = JSON.parse(readFileSync(file, 'utf8'));
  for (const node of profile.nodes) {
    const name = relocate(node.callFrame);
    // These count by the bundle's lines.
    delete node.positionTicks;
    if (!name.startsWith('(idle)'))
      samplesByFunction.set(name, (samplesByFunction.get(name) ?? 0) + (node.hitCount ?? 0));
  }
  writeFileSync(file, JSON.stringify(profile));
}
const ranked = [...samplesByFunction].sort(([, a], [, b]) => b - a);
const total = ranked.reduce((sum, [, samples]) => sum + samples, 0);
for (const [name, samples] of ranked.slice(0, LISTED))
  console.log(`${((100 * samples) / total).toFixed(1).padStart(5)}%  ${name}`);
console.log(`The profiles, one for each thread, are in ${FOLDER}. Chrome's DevTools and speedscope open them.`);
