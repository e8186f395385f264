import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

/*
 * A container's limits are those of its control group, or of any ancestor. /proc/self/cgroup has a line
 * "id:controllers:path" for each hierarchy, where version 2 names no controllers. A CPU quota is a number of
 * microseconds per period: `cpu.max` has both numbers, and version 1 has a file for each. "max" and -1 mean no limit,
 * and so does a memory size above the largest safe integer.
 */
/** For version 2 and then for version 1: each limit, as the files that make it up. */
const FILES = {
  cpu: [[['cpu.max']], [['cpu.cfs_quota_us', 'cpu.cfs_period_us']]],
  memory: [[['memory.max'], ['memory.high']], [['memory.limit_in_bytes']]],
};

function textOf(...path: string[]): string {
  try {
    return readFileSync(posix.join(...path), 'latin1');
  } catch {
    return ''; // Not Linux, or this group has no such file.
  }
}

/** A group and its ancestors. A container may see its own group mounted at the top, but listed by the host's path. */
function upFrom(group: string): string[] {
  const parent = posix.dirname(group);
  return parent === group ? [group] : [group, ...upFrom(parent)];
}

/** The numbers of each limit that may apply to this process. `root` is the root of the file system. */
function limitsOn(controller: keyof typeof FILES, root: string): number[][] {
  const groups = textOf(root, 'proc/self/cgroup');
  const hierarchies = [
    { line: /^0::(.*)$/m, mount: '' },
    { line: new RegExp(`^\\d+:(?:[^:]*,)?${controller}(?:,[^:]*)?:(.*)$`, 'm'), mount: controller },
  ];
  return hierarchies.flatMap(({ line, mount }, i) =>
    upFrom(posix.join('/', line.exec(groups)?.[1] ?? '')).flatMap((group) =>
      FILES[controller][i].map((files) => {
        const text = files.map((file) => textOf(root, 'sys/fs/cgroup', mount, group, file)).join(' ');
        return text.split(/\s+/).map(Number);
      }),
    ),
  );
}

/** In cores; infinite if there is none. */
export function cpuQuota(root = '/'): number {
  return Math.min(
    ...limitsOn('cpu', root).map(([time, period]) => (time > 0 && period > 0 ? time / period : Infinity)),
  );
}

/** In bytes; infinite if there is none. */
export function memoryLimit(root = '/'): number {
  const limits = limitsOn('memory', root).map(([bytes]) => bytes);
  return Math.min(...limits.filter((bytes) => bytes > 0 && Number.isSafeInteger(bytes)));
}

/** Node 20 counts the cores that we may run on, but ignores the CPU quota. */
export function usableCores(): number {
  return Math.min(availableParallelism(), process.platform === 'linux' ? Math.ceil(cpuQuota()) : Infinity);
}
