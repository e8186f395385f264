// @ts-check
/** Runs the linters and the compiler, as many at once as there are cores. */
import { execFile } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { ROOT } from './run.js';

/** The slowest comes first. */
const waiting = [
  ['node_modules/eslint/bin/eslint.js', '.'],
  ['node_modules/prettier/bin/prettier.cjs', '--check', '--log-level', 'warn', '.'],
  ['node_modules/typescript/bin/tsc'],
  ['node_modules/typescript/bin/tsc', '-p', 'static'],
  ['node_modules/typescript/bin/tsc', '-p', 'config/setup'],
  ['config/setup/api-report.js'],
  ['config/setup/lint-python.js'],
];

function next() {
  const args = waiting.shift();
  if (!args) return;
  execFile(process.execPath, args, { cwd: ROOT, maxBuffer: Infinity }, (error, stdout, stderr) => {
    process.stderr.write(stdout + stderr);
    if (error) process.exitCode = 1;
    next();
  });
}

for (let i = 0; i < availableParallelism(); i++) next();
