import { HgwebError } from '../errors.js';
import { resources, useResources, type Resources } from './resources.js';

/*
 * Commands read synchronously, so stopping a command from outside would lose its thread and that thread's caches.
 * Instead, code counts its work, in units of about one byte copied or scanned. Every `WORK_PER_CHECK` units, we check
 * whether the task should stop. Work is counted at the points that all of it passes: reading a revlog's index entry, a
 * text or a delta, comparing names, and writing a value into a page.
 */
const WORK_PER_CHECK = 1 << 15;
/** After this many checks, which take a few milliseconds, the task's memory reservation is brought up to date. */
const CHECKS_PER_RESERVATION = 64;
const CHECKPOINT_WORK = 1 << 10;
/** More work than this in one step may block a thread for tens of milliseconds. */
const SHORT_WORK = 1 << 20;
/** Units of work for each character that goes through `replace` or `split`, as each may be a match. */
export const REPLACING_WORK = 4;

/** A time slice on the main thread. Work that does not fit is abandoned, even if something catches the error. */
export class Slice {
  /** Why the work was abandoned: its time was over, a step was too long to begin, or `prepare` must run first. */
  outcome: 'late' | 'long' | 'unprepared' | undefined;
  prepare: (() => void) | undefined;
  /** The units of work counted so far. Unlike time, they are the same on any machine. */
  spent = 0;
  /** Set while V8 enforces the end of the slice, so that a step of any length may begin. */
  isEnforced = false;

  /** `ends` is a time of `performance.now()`. */
  constructor(
    readonly ends: number,
    readonly longestStep = SHORT_WORK,
  ) {}

  /** Returns the error to throw. */
  abandon(outcome: Slice['outcome']): HgwebError {
    this.outcome ??= outcome;
    return tookTooLong();
  }
}

/** What limits the task that this thread is running. */
const running = {
  slice: undefined as Slice | undefined,
  isCancelled: undefined as (() => boolean) | undefined,
  untilCheck: WORK_PER_CHECK,
  checks: 0,
};

export const currentSlice = (): Slice | undefined => running.slice;

/** Limits this thread's work from now on to a time slice, or with `undefined` lifts the limit. */
export function workWithin(slice: Slice | undefined): void {
  running.slice = slice;
  running.checks = 0;
}

/**
 * Runs a task: some work for one server, from its start until it ends or first waits for I/O. The work stops when its
 * slice is over, or when `limit` returns true. The task's memory reservation is released here, and `onWait` is called
 * if the work goes on after the task.
 */
export async function runTask<T>(
  owner: Resources,
  limit: Slice | (() => boolean),
  work: () => Promise<T>,
  onWait?: () => void,
): Promise<T> {
  useResources(owner);
  running.checks = 0;
  if (limit instanceof Slice) running.slice = limit;
  else running.isCancelled = limit;
  const end = (): void => {
    if (running.slice === limit) running.slice = undefined;
    if (running.isCancelled === limit) running.isCancelled = undefined;
    owner.memory.endTask();
  };
  // If the event loop gets this far, the work is waiting, and what runs next belongs to another request.
  const waiting = setImmediate(() => {
    end();
    onWait?.();
  });
  try {
    return await work();
  } finally {
    clearImmediate(waiting);
    end();
  }
}

export function tookTooLong(): HgwebError {
  return new HgwebError('interrupted', 'this request took too long and was stopped').because('deadline');
}

/** Throws if the task should stop. */
export function checkNow(): void {
  const { slice } = running;
  if (slice) slice.spent += WORK_PER_CHECK - running.untilCheck;
  running.untilCheck = WORK_PER_CHECK;
  if (slice && (slice.outcome || performance.now() > slice.ends)) throw slice.abandon('late');
  if (!slice && running.isCancelled?.()) throw tookTooLong();
  if (++running.checks % CHECKS_PER_RESERVATION === 0) resources().memory.reserveForTask(0);
}

/** Counts work that has been done. It may throw, so do not call it while a cached value is half updated. */
export function spend(work: number): void {
  running.untilCheck -= work;
  if (running.untilCheck < 0) checkNow();
}

/** Call this in each round of a long loop: it throws after the deadline, or if the client left. */
export function checkpoint(): void {
  spend(CHECKPOINT_WORK);
}

/**
 * Call this before a step that cannot be interrupted, with about how many bytes it will process, or Infinity if that is
 * unknown. On the main thread it throws if the step is long, and the request then starts again on a worker.
 */
export function expectWork(work: number): void {
  const { slice } = running;
  if (!slice || slice.isEnforced) return;
  if (work > slice.longestStep) throw slice.abandon('long');
  spend(work | 0);
}

/** Runs a slow one-time setup. Within a time slice, it abandons the work, which is retried after the setup has run. */
export function prepareOnce(prepare: () => void): void {
  const { slice } = running;
  if (!slice) return prepare();
  slice.prepare = prepare;
  throw slice.abandon('unprepared');
}
