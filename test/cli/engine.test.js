import t from 'tap';
import { run } from '../support/hg.js';

const ENGINE = new URL('../../dist/server/internals.js', import.meta.url);
/** V8 shrinks an idle heap in two collections, half a second apart. This tunes it between them. */
const PROGRAM = `
  import { constants } from 'node:perf_hooks';
  import { tuneEngine } from '${ENGINE}';
  const waiting = setInterval(() => {}, 100);
  globalThis.kept = Array.from({ length: 1e5 }, () => ({}));
  const isWhole = ({ detail }) => detail.kind === constants.NODE_PERFORMANCE_GC_MAJOR;
  await new Promise((resolve) =>
    new PerformanceObserver((list) => list.getEntries().some(isWhole) && resolve()).observe({ type: 'gc' }));
  tuneEngine();
  clearInterval(waiting);
  setTimeout(() => console.log('alive'), 1200);
`;

t.test('a start that is so slow that V8 has begun to shrink the heap ends in no crash', async (t) => {
  const args = ['--gc-memory-reducer-start-delay-ms=200', '--input-type=module', '--eval', PROGRAM];
  t.match(await run(process.execPath, args, { timeout: 300_000 }), { code: 0, output: /^alive\n$/ });
});
