import { createContext, Script, type Context } from 'node:vm';
import { assertDescriptorsFree } from '../disk/descriptors.js';
import { checkNow, currentSlice, tookTooLong } from './interrupt.js';

const CALL = new Script('work()');
let context: Context | undefined;

/**
 * Runs code that has no checkpoints, such as a library's parser. V8 stops it after `limitMs`, or on the main thread at
 * the end of the time slice. It can stop anywhere, and no `finally` runs, so it must not change any shared state.
 */
export function withTimeLimit<T>(work: () => T, limitMs?: number): T {
  const slice = currentSlice();
  const timeout = slice ? Math.max(1, Math.ceil(slice.ends - performance.now())) : limitMs;
  if (timeout === undefined || context?.work) return work();
  checkNow();
  // Node's timer for this is a thread with its own event loop, and Node aborts if it cannot create one.
  assertDescriptorsFree();
  context ??= createContext();
  context.work = work;
  if (slice) slice.isEnforced = true;
  try {
    return CALL.runInContext(context, { timeout, displayErrors: false }) as T;
  } catch (error) {
    // That error is created in the other context, so it is no instance of our Error.
    if ((error as { code?: string } | undefined)?.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw slice ? slice.abandon('late') : tookTooLong();
  } finally {
    if (slice) slice.isEnforced = false;
    context.work = undefined;
  }
}
