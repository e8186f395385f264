import { readdirSync, readFileSync } from 'node:fs';

const TICK_MS = 10;
const PAGES_IN_A_MIB = 256;

/** What /proc says of a process; undefined if there is none. */
function statOf(pid) {
  let text;
  try {
    text = readFileSync(`/proc/${pid}/stat`, 'utf8');
  } catch {
    return undefined;
  }
  const fields = text.replace(/.*\) /s, '').split(' ');
  const [user, system, childrensUser, childrensSystem] = fields.slice(11, 15).map((ticks) => ticks * TICK_MS);
  return {
    pid,
    hasEnded: fields[0] === 'Z',
    parent: Number(fields[1]),
    ownMs: user + system,
    endedChildrenMs: childrensUser + childrensSystem,
    mib: fields[21] / PAGES_IN_A_MIB,
  };
}

export const isRunning = (pid) => statOf(pid)?.hasEnded === false;

/** The same of a process and of each of its children. */
export function familyOf(pid) {
  const all = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && statOf(Number(name))) || []);
  return all.filter((each) => each.pid === pid || each.parent === pid);
}

export const bytesReadBy = (pid) => Number(/rchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))[1]);
