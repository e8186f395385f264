import { setTimeout } from 'node:timers/promises';
import { HgwebError } from '../errors.js';
import { Slice, workWithin } from './interrupt.js';
import { useResources, type Resources } from './resources.js';

/** A request that arrives during background work waits about this long. */
const TURN_MS = 4;
/** On a thread that must stay responsive, one step may take this much time and this many units of work. */
const LONGEST_STEP = { ms: 100, work: 8 << 20 };
const UNLIMITED = { ms: Infinity, work: Infinity };

/** Runs some steps for a few milliseconds at a time, between requests. They do not keep the process alive. */
export async function inBackground<T>(owner: Resources, steps: Iterator<void, T>): Promise<T> {
  const longest = owner.mustStayResponsive ? LONGEST_STEP : UNLIMITED;
  for (;;) {
    await setTimeout(0, undefined, { ref: false });
    const began = performance.now();
    // Even an unlimited slice is needed, so that the cancellation of a request does not stop this work.
    const slice = new Slice(began + longest.ms, longest.work);
    useResources(owner);
    workWithin(slice);
    try {
      while (performance.now() < began + TURN_MS) {
        const step = steps.next();
        if (step.done) return step.value;
      }
    } catch (error) {
      // The machine may only have been busy, so the caller should try again.
      throw slice.outcome === 'late' ? new HgwebError('busy', 'a step in the background took too long') : error;
    } finally {
      workWithin(undefined);
      owner.memory.endTask();
    }
  }
}
