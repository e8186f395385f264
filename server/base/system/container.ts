import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

/*
 * A container's CPU quota is that of its control group, or of any above it. /proc/self/cgroup has a line
 * "id:controllers:path" for each hierarchy, where version 2 names no controllers. A group may use so many microseconds
 * in each period: `cpu.max` has both numbers, and version 1 has a file for each. "max" and -1 mean no limit.
 */
const HIERARCHIES = [
  { line: /^0::(.*)$/m, mount: 'sys/fs/cgroup', files: ['cpu.max'] },
  {
    line: /^\d+:(?:[^:]*,)?cpu(?:,[^:]*)?:(.*)$/m,
    mount: 'sys/fs/cgroup/cpu',
    files: ['cpu.cfs_quota_us', 'cpu.cfs_period_us'],
  },
];

function textOf(...path: string[]): string {
  try {
    return readFileSync(posix.join(...path), 'latin1');
  } catch {
    return ''; // Another system, or another group.
  }
}

/** A container may see its own group at the top, under a path that is the host's. */
function upFrom(group: string): string[] {
  const parent = posix.dirname(group);
  return parent === group ? [group] : [group, ...upFrom(parent)];
}

/** In cores; infinite if there is none. `root` is that of the file system. */
export function cpuQuota(root = '/'): number {
  const groups = textOf(root, 'proc/self/cgroup');
  const quotas = HIERARCHIES.flatMap(({ line, mount, files }) =>
    upFrom(posix.join('/', line.exec(groups)?.[1] ?? '')).map((group) => {
      const text = files.map((file) => textOf(root, mount, group, file)).join(' ');
      const [time, period] = text.split(/\s+/).map(Number);
      return time > 0 && period > 0 ? time / period : Infinity;
    }),
  );
  return Math.min(...quotas);
}

/** Node 20 counts the cores that we may run on, but not how much of them. */
export function usableCores(): number {
  return Math.min(availableParallelism(), process.platform === 'linux' ? Math.ceil(cpuQuota()) : Infinity);
}
