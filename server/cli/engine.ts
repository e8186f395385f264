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

/** Sets V8's flags for `hgweb serve`. Call it once, before any thread starts: a later change can crash the process. */
export function tuneEngine(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
  // Only a context that is created after the flag has the function.
  Object.assign(globalThis, { gc: runInNewContext('gc') as unknown });
}
