import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const FLAGS = [
  // The heap may double between two full collections. With a small heap, V8 would collect much more often.
  '--heap-growing-percent=100',
  // For base/memory/garbage.ts.
  '--expose-gc',
];

/** Node 20's V8 has no middle tier, and spends more on inlining our warm code than that saves. */
const FLAGS_OF_V8_11 = ['--max-inlined-bytecode-size=100', '--max-inlined-bytecode-size-cumulative=200'];

/** Sets V8's flags for `hgweb serve`. Call it once, before any thread starts: a later change can crash the process. */
export function tuneEngine(): void {
  const isVersion11 = process.versions.v8.startsWith('11.');
  for (const flag of isVersion11 ? [...FLAGS, ...FLAGS_OF_V8_11] : FLAGS) setFlagsFromString(flag);
  // Only a context that is created after the flag has the function.
  Object.assign(globalThis, { gc: runInNewContext('gc') as unknown });
}
