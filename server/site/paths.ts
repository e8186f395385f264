import { readdirSync, realpathSync, statSync, type Dirent } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { compareBytes } from '../base/bytes.js';
import { explain, HgwebError, isPassingFault, systemCode } from '../base/errors.js';
import { trimSlashes } from '../base/text.js';
import type { Config, Item } from '../config/config.js';
import { expandPath, parseList } from '../config/values.js';

/** hgweb.config's `[paths]` is renamed to this, to keep it apart from a repository's own. */
export const PUBLISHED_PATHS = 'hgweb-paths';

/** The folder of each repository, by its path in URLs. */
export type Mounts = ReadonlyMap<string, string>;

/** A search pauses after this many folders, so that requests are answered meanwhile. */
const FOLDERS_PER_TURN = 200;

/** A folder that we may not look into holds nothing for us. A fault of the machine says no such thing. */
function quietly<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (isPassingFault(error))
      throw new HgwebError('busy', `a folder cannot be read (${systemCode(error)})`, explain(error));
    return undefined;
  }
}

function exists(path: string): boolean {
  return quietly(() => statSync(path, { throwIfNoEntry: false })?.isDirectory()) ?? false;
}

export function isRepository(folder: string): boolean {
  return exists(join(folder, '.hg'));
}

/**
 * The repositories at or below a folder; with `nested`, those inside others too. A symbolic link is
 * followed unless it leads back up, or lies in a working copy, where anyone who pushes can put one.
 */
async function findRepositories(top: string, nested: boolean): Promise<string[]> {
  const found: string[] = [];
  const pending = [{ folder: top, trail: [quietly(() => realpathSync(top)) ?? top], inside: false }];
  for (let next = pending.pop(), count = 1; next; next = pending.pop(), count++) {
    if (count % FOLDERS_PER_TURN === 0) await setImmediate();
    const { folder, trail } = next;
    const here = isRepository(folder);
    if (here) found.push(folder, ...[join(folder, '.hg', 'patches')].filter(isRepository));
    if (here && !nested) continue;
    const inside = next.inside || here;
    const entries: Dirent[] = quietly(() => readdirSync(folder, { withFileTypes: true })) ?? [];
    for (const entry of entries.sort((a, b) => compareBytes(b.name, a.name))) {
      const path = join(folder, entry.name);
      const followed = entry.isSymbolicLink() && !inside && exists(path);
      if (entry.name === '.hg' || !(entry.isDirectory() || followed)) continue;
      const real = followed ? quietly(() => realpathSync(path)) : join(trail[trail.length - 1], entry.name);
      if (real && !(followed && trail.some((above) => (above + sep).startsWith(real === sep ? sep : real + sep)))) {
        pending.push({ folder: path, trail: [...trail, real], inside });
      }
    }
  }
  return found;
}

/** hgweb takes a relative path from the current folder; failing that, we try the file's own. */
function placeOf(path: string, item: Item): string {
  const expanded = expandPath(path);
  const fixed = expanded.replace(/(^|\/)\*\*?$/, '$1') || '.';
  return resolve(exists(fixed) ? '.' : item.folder, expanded);
}

/** Reads `[paths]` and `[collections]`. `complain` hears of entries that lead nowhere. */
export async function findMounts(config: Config, complain: (problem: string) => void): Promise<Mounts> {
  const mounts = new Map<string, string>();
  const search = async (item: Item, top: string, nested: boolean): Promise<string[]> => {
    if (!exists(top)) complain(`${item.source}: ${top} is not a folder`);
    return findRepositories(top, nested);
  };
  for (const item of config.items(PUBLISHED_PATHS)) {
    // A path with a space should be quoted, but one that exists as written is clear enough.
    const whole = /\s/.test(item.value) && exists(placeOf(item.value, item).replace(/\*\*?$/, ''));
    for (const path of whole ? [item.value] : parseList(item.value)) {
      const place = placeOf(path, item);
      const name = trimSlashes(item.name);
      if (!/^\*\*?$/.test(basename(place))) mounts.set(name, place);
      else {
        const top = dirname(place);
        for (const root of await search(item, top, basename(place) === '**'))
          mounts.set(trimSlashes(`${name}/${trimSlashes(root.slice(top.length))}`), root);
      }
    }
  }
  for (const item of config.items('collections', { trusted: true })) {
    const top = placeOf(item.value, item);
    const written = expandPath(item.value).replace(/\/+$/, '');
    const prefix = expandPath(item.name);
    for (const root of await search(item, top, false)) {
      const path = written + root.slice(top.length);
      mounts.set(trimSlashes(path.startsWith(prefix) ? path.slice(prefix.length) : path), root);
    }
  }
  return mounts;
}

/** The repository with the longest name that a path starts with, and the rest of the path. */
export function matchMount(mounts: Mounts, path: string): { name: string; root: string; rest: string } | undefined {
  for (let end = path.length; ; end = Math.max(0, path.lastIndexOf('/', end - 1))) {
    const name = path.slice(0, end);
    const root = mounts.get(name);
    if (root !== undefined) return { name, root, rest: name ? path.slice(end + 1) : path };
    if (end === 0) return undefined;
  }
}
