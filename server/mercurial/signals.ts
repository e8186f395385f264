import { readdirSync, readFileSync } from 'node:fs';
import { append } from '../base/collections.js';
import { readIfPresent } from '../base/disk/files.js';
import { systemCode } from '../base/errors.js';
import { IS_WINDOWS } from '../base/system/environment.js';
import { runProgram, systemProgram } from '../base/system/programs.js';

/** Closes a process's pipes, so that it interrupts itself. Windows has no signal that would let it roll back. */
export type HangUp = () => void;

/** How long Mercurial is given to roll back once it has been interrupted. */
export const ROLLBACK_MS = 5000;

/** A process and its descendants, apart from orphans. Throws where there is no Linux /proc. */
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

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has just ended.
  }
}

/** What we started may be only a launcher or a batch file, with Mercurial as its child. */
function killOnWindows(pid: number): void {
  runProgram(systemProgram('taskkill.exe'), ['/pid', `${pid}`, '/t', '/f']);
  send(pid, 'SIGKILL');
}

/** Signals a process and the hook that it waits for. With /proc, processes that earlier hooks left are spared. */
export function signalWithHooks(pid: number, signal: 'SIGTERM' | 'SIGKILL', hangUp?: HangUp): void {
  if (IS_WINDOWS) return signal === 'SIGTERM' ? hangUp?.() : killOnWindows(pid);
  let targets = [-pid];
  try {
    targets = familyOf(pid);
  } catch {
    // Fall back to the process group.
  }
  for (const target of targets) for (const each of [signal, 'SIGCONT'] as const) send(target, each);
}

/** The child of a worker that died is never reaped, so a zombie counts as ended. */
export function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return !IS_WINDOWS && /\) Z /.test(readIfPresent(`/proc/${pid}/stat`)?.toString() ?? '');
  } catch (error) {
    return systemCode(error) === 'ESRCH';
  }
}
