import { setTimeout } from 'node:timers/promises';
import { HgwebError } from '../errors.js';
import { Slice, workWithin } from './interrupt.js';

/** A request that arrives meanwhile waits no longer than about this. */
const SLICE_MS = 4;
/** No one step may take longer than a request could, nor go through more than this. */
const LONGEST_STEP = { ms: 100, work: 8 << 20 };

let isBounded = false;

/** For the main thread, if it has workers: there, work is given up at a step that is too long. */
export function keepBackgroundShort(): void {
  isBounded = true;
}

/** Runs some steps a few milliseconds at a time, between requests. They keep no process alive. */
export async function inBackground<T>(steps: Iterator<void, T>): Promise<T> {
  for (;;) {
    await setTimeout(0, undefined, { ref: false });
    const began = performance.now();
    // Even one that never ends keeps a request's interruption from being taken for ours.
    const slice = isBounded ? new Slice(began + LONGEST_STEP.ms, LONGEST_STEP.work) : new Slice(Infinity, Infinity);
    workWithin(slice);
    try {
      while (performance.now() < began + SLICE_MS) {
        const step = steps.next();
        if (step.done) return step.value;
      }
    } catch (error) {
      // Lateness may be the machine's, and pass.
      throw slice.outcome === 'late' ? new HgwebError('busy', 'a step in the background took too long') : error;
    } finally {
      workWithin(undefined);
    }
  }
}
