import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/**
 * Sets V8 up for a server with several small heaps and much code that is warm rather than hot. Left
 * alone, it collects often and on all cores at once, and spends long on each function that it
 * optimises. Together these save about a seventh of the CPU for a page.
 */
export function tuneEngine(): void {
  const collection = ['--no-parallel-scavenge', '--heap-growing-percent=100', '--expose-gc'];
  // Later versions have a cheap middle tier instead, and other flags.
  const ofVersion11 = [
    '--interrupt-budget=5000',
    '--max-inlined-bytecode-size=100',
    '--max-inlined-bytecode-size-cumulative=200',
    '--no-flush-bytecode',
  ];
  for (const flag of [...collection, ...(process.versions.v8.startsWith('11.') ? ofVersion11 : [])])
    setFlagsFromString(flag);
  // With several heaps, the memory is worth more than the tenth of the CPU that rarer collections save.
  process.once('worker', () => setFlagsFromString('--heap-growing-percent=40'));
  // Only a context made after the flag has the function, which host/workers/garbage.ts uses.
  Object.assign(globalThis, { gc: runInNewContext('gc') as unknown });
}
