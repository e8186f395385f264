// @ts-check
/** Readies a machine for the tests. The system's packages are installed while ours are installed and built. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ROOT } from './run.js';

/** @type {(...steps: string[][]) => Promise<void>} */
async function inTurn(...steps) {
  for (const args of steps) {
    const [code] = await once(spawn(process.execPath, args, { cwd: ROOT, stdio: ['ignore', 2, 2] }), 'exit');
    if (code !== 0) return void (process.exitCode = 1);
  }
}

await Promise.all([
  inTurn(['config/setup/system-packages.js', 'test']),
  inTurn(['config/setup/ready.js'], ['node_modules/tap/dist/esm/run.mjs', 'build']),
]);
