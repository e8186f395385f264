import { HgwebError } from '../errors.js';
import { collectAll } from './garbage.js';

/** Work is stopped at this share of the budget, as it goes on a little between two looks. */
const HIGHEST_SHARE = 0.975;
/** Smaller things fit into what that leaves. */
const WORTH_A_LOOK = 1 << 20;
const COLLECTION_PAUSE_MS = 100;

let ceiling = Infinity;
let collectedAt = -Infinity;

export function setMemoryBudget(bytes: number): void {
  ceiling = bytes * HIGHEST_SHARE;
}

/** Of the whole process. Zero if the system cannot say, as when it is out of file descriptors. */
export function residentBytes(): number {
  try {
    return process.memoryUsage.rss();
  } catch {
    return 0;
  }
}

export function outOfMemory(): HgwebError {
  return new HgwebError('busy', 'the server has too little memory for this now (web.memory); try again shortly');
}

/** Throws unless so many more bytes fit into the budget. */
export function assertMemoryLeft(bytes = 0): void {
  const fits = (): boolean => residentBytes() + bytes <= ceiling;
  if (ceiling === Infinity || fits()) return;
  if (performance.now() - collectedAt > COLLECTION_PAUSE_MS) {
    collectAll();
    collectedAt = performance.now();
  }
  if (fits()) return;
  throw isBeyondBudget(bytes)
    ? new HgwebError('busy', 'this needs more memory than web.memory leaves for it')
    : outOfMemory();
}

/** Whether so much would be more than work can count on, however little else is under way. */
export function isBeyondBudget(bytes: number): boolean {
  return bytes > ceiling / 3;
}

/** Call this before one step takes some memory. */
export function expectMemory(bytes: number): void {
  if (bytes > WORTH_A_LOOK) assertMemoryLeft(bytes);
}
