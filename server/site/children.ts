import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../base/errors.js';
import { readIfPresent } from '../base/files.js';

/*
 * The Mercurial processes that are running. A service manager kills whatever outlives the server,
 * and a transaction that is killed makes its repository refuse every push until `hg recover`.
 */
const running = new Set<number>();
let forward: ((pid: number, alive: boolean) => void) | undefined;

const POLL_MS = 25;
/** How long Mercurial is given to roll back once it has been interrupted. */
export const ROLLBACK_MS = 5000;

/** For a worker: the main thread keeps the list, as it outlives any worker. */
export function forwardChildren(to: (pid: number, alive: boolean) => void): void {
  forward = to;
}

export function noteChild(pid: number, alive: boolean): void {
  if (forward) forward(pid, alive);
  else if (alive) running.add(pid);
  else running.delete(pid);
}

/** The child of a worker that died is never reported, and stays a zombie. */
function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return /\) Z /.test(readIfPresent(`/proc/${pid}/stat`)?.toString() ?? '');
  } catch (error) {
    return systemCode(error) === 'ESRCH';
  }
}

async function waitUntil(deadline: number): Promise<void> {
  for (;;) {
    for (const pid of running) if (hasEnded(pid)) running.delete(pid);
    if (running.size === 0 || performance.now() >= deadline) return;
    await sleep(POLL_MS);
  }
}

/** Waits for them until a time on `performance.now()`'s clock, and then has those that are left roll back. */
export async function settleChildren(deadline: number): Promise<void> {
  await waitUntil(deadline);
  for (const pid of running) {
    try {
      process.kill(-pid, 'SIGTERM');
    } catch {
      running.delete(pid); // It has just ended.
    }
  }
  await waitUntil(performance.now() + ROLLBACK_MS);
}
