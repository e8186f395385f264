import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { append } from '../base/collections.js';
import { readIfPresent } from '../base/disk/files.js';
import { systemCode } from '../base/errors.js';

/*
 * The Mercurial processes that are at work. A service manager kills whatever outlives the server,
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

/** A process and all that it has started and still waits for. Throws where there is no Linux /proc. */
function familyOf(pid: number): number[] {
  const children = new Map<number, number[]>();
  for (const name of readdirSync('/proc').filter((entry) => /^\d+$/.test(entry))) {
    try {
      const parent = /^.*\) \S (\d+) /s.exec(readFileSync(`/proc/${name}/stat`, 'latin1'))?.[1];
      append(children, Number(parent), Number(name));
    } catch {
      // It has just ended.
    }
  }
  if (children.size === 0) throw new Error('no process is listed');
  const family = [pid];
  for (const member of family) family.push(...(children.get(member) ?? []));
  return family;
}

/** Signals a Mercurial and the hook that it waits for. Where we can tell, what earlier hooks left running is spared. */
export function signalWithHooks(pid: number, signal: NodeJS.Signals): void {
  let targets = [process.platform === 'win32' ? pid : -pid];
  try {
    targets = familyOf(pid);
  } catch {
    // Its process group will do.
  }
  for (const target of targets) {
    try {
      process.kill(target, signal);
      process.kill(target, 'SIGCONT');
    } catch {
      // It has just ended.
    }
  }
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
  for (const pid of running) signalWithHooks(pid, 'SIGTERM');
  await waitUntil(performance.now() + ROLLBACK_MS);
  for (const pid of running) signalWithHooks(pid, 'SIGKILL');
}
