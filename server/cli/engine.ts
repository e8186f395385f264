import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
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
 *
 * `--memory-reducer-single-gc` cannot be among them: V8 aborts if that is set after it has begun to shrink the heap.
 */
export function tuneEngine(): void {
  const collection = ['--no-parallel-scavenge', '--heap-growing-percent=100', '--expose-gc'];
  const ofVersion11 = [
    '--max-inlined-bytecode-size=100',
    '--max-inlined-bytecode-size-cumulative=200',
    '--no-flush-bytecode',
    '--always-sparkplug',
    '--no-turbofan',
    // For workers, whose young generations cannot grow while that of the main thread is held.
    '--min-semi-space-size=4',
    // Until there are many pages the heaps are small, and a collection in steps costs twice what a whole one does.
    // V8 also makes none of its own accord then, for the sake of a few megabytes.
    '--no-incremental-marking',
  ];
  for (const flag of [...collection, ...(IS_VERSION_11 ? ofVersion11 : [])]) setFlagsFromString(flag);
  process.once('worker', tuneForWorkers);
  // Only a context made after the flag has the function, which base/memory/garbage.ts uses.
  Object.assign(globalThis, { gc: runInNewContext('gc') as unknown });
}

/** Of each half, if the main thread makes pages and if it only passes them on. V8 would go up to 16 MiB, for no gain. */
const YOUNG_GENERATION = { working: 8 << 20, passing: 2 << 20 };
let isYoungGenerationHeld = false;

/** Its limit is fixed before we run, but not how it grows. V8 shrinks it in a quiet time, so look again and again. */
export function holdYoungGeneration(mainThreadWorks: boolean): void {
  const space = IS_VERSION_11 && getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
  if (!space) return;
  const largest = YOUNG_GENERATION[mainThreadWorks ? 'working' : 'passing'];
  const isLarge = space.space_used_size + space.space_available_size > largest * (3 / 4);
  if (isLarge !== isYoungGenerationHeld) setFlagsFromString(`--semi-space-growth-factor=${isLarge ? 1 : 2}`);
  isYoungGenerationHeld = isLarge;
}

const met = new Set<Load | 'workers'>();

function tuneForWorkers(): void {
  // A worker would compile all that runs once, as it loads.
  if (IS_VERSION_11) setFlagsFromString('--no-always-sparkplug');
  tuneFor('workers');
}

/** How much of a function's bytecode runs between two looks at whether to optimise it. */
const INTERRUPT_BUDGET = { pages: 5000, downloads: 3_000_000 };

/**
 * Switches the optimiser on, once there is a load that repays it. A few polls and pushes never do, and a download only
 * in its hottest loops. Many pages repay even an early start, which would double the cost of anything else.
 */
export function tuneFor(load: Load | 'workers'): void {
  met.add(load);
  // With several busy heaps, the memory is worth more than the tenth of the CPU that rarer collections save.
  if (met.has('pages') && met.has('workers')) setFlagsFromString('--heap-growing-percent=40');
  if (!IS_VERSION_11) return;
  setFlagsFromString('--turbofan');
  if (load === 'pages') setFlagsFromString('--incremental-marking');
  setFlagsFromString(`--interrupt-budget=${INTERRUPT_BUDGET[met.has('pages') ? 'pages' : 'downloads']}`);
}
