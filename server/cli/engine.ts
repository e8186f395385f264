import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** docs/tuning.md names these for operators. */
const FLAGS = [
  // The heap may double between two full collections. With a small heap, V8 would collect much more often.
  '--heap-growing-percent=100',
  // Most of our code is warm rather than hot, and deep inlining costs more to compile than it saves.
  '--max-inlined-bytecode-size=100',
  '--max-inlined-bytecode-size-cumulative=200',
  // A full collection would drop the code and the object layouts of pages that were not requested just before it.
  '--no-flush-bytecode',
  '--retain-maps-for-n-gc=50',
  // A minor collection is too short to be worth waking other threads.
  '--no-parallel-scavenge',
  // For base/memory/garbage.ts.
  '--expose-gc',
];

/** Below this memory budget, V8 must not size the heaps by the machine's memory. */
const SMALL_BUDGET = 1 << 30;

/** These cost CPU time. Without them, Node 24 lets the main thread's young generation grow to over 100 MiB. */
const FLAGS_FOR_SMALL_BUDGET = ['--semi-space-growth-factor=1', '--min-semi-space-size=4', '--heap-growing-percent=40'];

/**
 * In a quiet spell V8 shrinks the heap, and discards so much that it has learned that later pages cost about a quarter
 * more. Node 20 does not have the flag that prevents this.
 */
const FLAGS_FOR_LARGE_BUDGET = process.versions.node.startsWith('20.') ? [] : ['--memory-reducer-gc-count=0'];

/** Sets V8's flags for `hgweb serve`. Call it once, before any thread starts: a later change can crash the process. */
export function tuneEngine(budget: number): void {
  for (const flag of [...FLAGS, ...(budget < SMALL_BUDGET ? FLAGS_FOR_SMALL_BUDGET : FLAGS_FOR_LARGE_BUDGET)])
    setFlagsFromString(flag);
  // Only a context that is created after the flag has the function.
  Object.assign(globalThis, { gc: runInNewContext('gc') as unknown });
}
