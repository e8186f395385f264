import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Load } from '../host/load.js';

/** Later versions of V8 have a cheap middle tier instead, and other flags. */
const IS_VERSION_11 = process.versions.v8.startsWith('11.');

/**
 * V8 would collect the whole heap twice while the server's code loads. One collection before that, of almost nothing,
 * sets a limit that the code fits under.
 */
export function makeRoomForLoading(): void {
  for (const flag of ['--expose-gc', '--heap-growing-percent=1500']) setFlagsFromString(flag);
  (runInNewContext('gc') as () => void)();
  // Node's own modules are precompiled only for the usual flags.
  for (const flag of ['--no-expose-gc', '--heap-growing-percent=0']) setFlagsFromString(flag);
}

/**
 * Sets V8 up for a server with several small heaps and much code that is warm rather than hot. Left
 * alone, it collects often and on all cores at once, and spends long on each function that it
 * optimises. Together these save about a seventh of the CPU for a page.
 */
export function tuneEngine(): void {
  const collection = ['--no-parallel-scavenge', '--heap-growing-percent=100', '--expose-gc'];
  const ofVersion11 = [
    '--max-inlined-bytecode-size=100',
    '--max-inlined-bytecode-size-cumulative=200',
    '--no-flush-bytecode',
    '--always-sparkplug',
    '--no-turbofan',
    '--memory-reducer-single-gc',
  ];
  for (const flag of [...collection, ...(IS_VERSION_11 ? ofVersion11 : [])]) setFlagsFromString(flag);
  process.once('worker', tuneForWorkers);
  // Only a context made after the flag has the function, which http/garbage.ts uses.
  Object.assign(globalThis, { gc: runInNewContext('gc') as unknown });
}

function tuneForWorkers(): void {
  // With several heaps, the memory is worth more than the tenth of the CPU that rarer collections save.
  setFlagsFromString('--heap-growing-percent=40');
  // A worker would compile all that runs once, as it loads.
  if (IS_VERSION_11) setFlagsFromString('--no-always-sparkplug');
  tuneFor('work');
}

/**
 * Switches the optimiser on, once there is a load that repays it. A few polls and pushes never do. Many pages repay
 * even an early start, which would double the cost of anything else.
 */
export function tuneFor(load: Load): void {
  if (!IS_VERSION_11) return;
  setFlagsFromString('--turbofan');
  if (load === 'pages') setFlagsFromString('--interrupt-budget=5000');
}
