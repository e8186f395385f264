import { createContext, Script, type Context } from 'node:vm';
import { assertDescriptorsFree } from '../disk/descriptors.js';
import { HgwebError } from '../errors.js';
import { assertMemoryLeft } from '../memory/ceiling.js';

/*
 * Commands read synchronously, so nothing can stop them from outside without losing the thread and its
 * caches. Instead, work is counted, in units of about a byte copied or scanned, and after so much of it we
 * look whether it is still wanted. The counting is done where all work passes: an entry of a revlog's index,
 * a text or a delta, a comparison of names, and a value on its way into a page.
 */
const WORK_PER_LOOK = 1 << 15;
/** Work that has gone on for so many looks, which take some milliseconds, has the memory looked at too. */
const LOOKS_PER_WEIGHING = 64;
const CHECKPOINT_WORK = 1 << 10;
/** More work than this in one step may hold a thread for tens of milliseconds. */
const SHORT_WORK = 1 << 20;
/** For each character of a text that goes through `replace` or `split`, as each may be a match. */
export const REPLACING_WORK = 4;

/** A turn of a thread that must stay quick. Work that does not fit is given up, and stays given up if someone catches that. */
export class Slice {
  /** Why the work was given up: its time was over, a step was too long to begin, or something must be `prepare`d first. */
  outcome: 'late' | 'long' | 'unprepared' | undefined;
  prepare: (() => void) | undefined;
  /** The work counted in it. Unlike its time, that is the same on any machine. */
  spent = 0;

  /** `ends` is by `performance.now()`. */
  constructor(
    readonly ends: number,
    readonly longestStep = SHORT_WORK,
  ) {}
}

let unwanted: (() => boolean) | undefined;
let slice: Slice | undefined;
let isStoppable = false;
let untilLook = WORK_PER_LOOK;
let looks = 0;

export function interruptWhen(test: typeof unwanted): void {
  unwanted = test;
  looks = 0;
}

/** Bounds all that this thread does from now on by a slice, or by none. */
export function workWithin(given: Slice | undefined): void {
  slice = given;
  looks = 0;
}

export function tookTooLong(): HgwebError {
  return new HgwebError('interrupted', 'this request took too long and was stopped');
}

function giveUp(within: Slice, outcome: Slice['outcome']): HgwebError {
  within.outcome ??= outcome;
  return tookTooLong();
}

function look(): void {
  if (slice) slice.spent += WORK_PER_LOOK - untilLook;
  untilLook = WORK_PER_LOOK;
  if (slice && (slice.outcome || performance.now() > slice.ends)) throw giveUp(slice, 'late');
  if (!slice && unwanted?.()) throw tookTooLong();
  if (++looks % LOOKS_PER_WEIGHING === 0) assertMemoryLeft();
}

/** Counts work that has been done. It may throw, so nothing that is kept may be half changed. */
export function spend(work: number): void {
  untilLook -= work;
  if (untilLook < 0) look();
}

/** Call this in each round of a long loop: it throws after the deadline, or if the client left. */
export function checkpoint(): void {
  spend(CHECKPOINT_WORK);
}

/**
 * @internal Call this before a step that cannot be interrupted, with about how much work it is, or Infinity
 * if that is unknown. A thread that must stay quick then leaves a long one to another.
 */
export function expectWork(work: number): void {
  if (!slice || isStoppable) return;
  if (work > slice.longestStep) throw giveUp(slice, 'long');
  spend(work | 0);
}

/** Does something that is slow but needed only once. Within a slice, it is left for a turn of its own. */
export function prepareOnce(prepare: () => void): void {
  if (!slice) return prepare();
  slice.prepare = prepare;
  throw giveUp(slice, 'unprepared');
}

const CALL = new Script('work()');
let stage: Context | undefined;

/**
 * @internal Runs code whose time cannot be told from the size of its input, such as a parser's. Within a slice, V8
 * ends it when the time is over, wherever it is and with no `finally`. So it must change nothing that outlives it.
 * Outside a slice, the same happens after `mostMs`.
 */
export function stoppable<T>(work: () => T, mostMs?: number): T {
  const timeout = slice ? Math.max(1, Math.ceil(slice.ends - performance.now())) : mostMs;
  if (timeout === undefined || isStoppable) return work();
  look();
  // Node's timer for this is a thread with an event loop of its own, and it aborts if it cannot make one.
  assertDescriptorsFree();
  stage ??= createContext();
  stage.work = work;
  isStoppable = true;
  try {
    return CALL.runInContext(stage, { timeout, displayErrors: false }) as T;
  } catch (error) {
    // That error is made in the other context, and so is no Error of ours.
    if ((error as { code?: string } | undefined)?.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw slice ? giveUp(slice, 'late') : tookTooLong();
  } finally {
    isStoppable = false;
    stage.work = undefined;
  }
}
