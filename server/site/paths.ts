import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { liesIn, onDisk, realPath } from '../base/disk/files.js';
import { busy, explain, isTransient, systemCode } from '../base/errors.js';
import { fromBytes } from '../base/text/bytes.js';
import type { Charset } from '../base/text/charset.js';
import { trimSlashes } from '../base/text/text.js';
import { charsetOf, type Config, type ConfigItem } from '../config/config.js';
import { PUBLISHED_PATHS } from '../config/layers.js';
import { expandPath, parseList } from '../config/values.js';

/** The folder of each repository, by its path in URLs. */
export type Mounts = ReadonlyMap<string, string>;

/** A search pauses after this many folders, so that requests are answered meanwhile. */
const FOLDERS_PER_TURN = 200;

/** A folder that we may not look into holds nothing for us. A fault of the machine says no such thing. */
function quietly<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (isTransient(error)) throw busy('io-error', `a folder cannot be read (${systemCode(error)})`, explain(error));
    return undefined;
  }
}

function exists(path: string): boolean {
  return quietly(() => statSync(onDisk(path), { throwIfNoEntry: false })?.isDirectory()) ?? false;
}

export function isRepository(folder: string): boolean {
  return exists(join(folder, '.hg'));
}

/**
 * The repositories at or below a folder; with `nested`, those inside others too. A symbolic link is
 * followed unless it leads back up, or lies in a working copy, where anyone who pushes can put one.
 * `passedOver` hears of a link there that leads to a repository.
 */
async function findRepositories(top: string, nested: boolean, passedOver?: (link: string) => void): Promise<string[]> {
  const found: string[] = [];
  const pending = [{ folder: top, trail: [quietly(() => realPath(top)) ?? top], inside: false }];
  for (let next = pending.pop(), count = 1; next; next = pending.pop(), count++) {
    if (count % FOLDERS_PER_TURN === 0) await setImmediate();
    const { folder, trail } = next;
    const here = isRepository(folder);
    if (here) found.push(folder, ...[join(folder, '.hg', 'patches')].filter(isRepository));
    if (here && !nested) continue;
    const inside = next.inside || here;
    // Reading names as Latin-1 keeps their bytes, whatever their encoding.
    const listed = quietly(() => readdirSync(onDisk(folder), { withFileTypes: true, encoding: 'latin1' })) ?? [];
    for (const entry of listed.sort((a, b) => (a.name < b.name ? 1 : -1))) {
      const name = fromBytes(Buffer.from(entry.name, 'latin1'));
      const path = join(folder, name);
      if (inside && entry.isSymbolicLink() && passedOver && isRepository(path)) passedOver(path);
      const followed = entry.isSymbolicLink() && !inside && exists(path);
      if (name === '.hg' || !(entry.isDirectory() || followed)) continue;
      const real = followed ? quietly(() => realPath(path)) : join(trail[trail.length - 1], name);
      if (real && !(followed && trail.some((above) => above === real || liesIn(real, above)))) {
        pending.push({ folder: path, trail: [...trail, real], inside });
      }
    }
  }
  return found;
}

const isSearch = (path: string): boolean => /^\*\*?$/.test(basename(path));
const withSlashes = (path: string): string => path.replaceAll(sep, '/');

/** hgweb takes a relative path from the current folder; failing that, we try the file's own. */
function placeOf(path: string, item: ConfigItem): string {
  const expanded = expandPath(path);
  const fixed = isSearch(expanded) ? dirname(expanded) : expanded;
  return resolve(exists(fixed) ? '.' : item.folder, expanded);
}

/**
 * Reads `[paths]` and `[collections]`. `complain` hears of entries that lead nowhere. With `passedOver`
 * the search goes further, and tells of each repository that it leaves out, and why.
 */
export async function findMounts(
  config: Config,
  complain: (problem: string) => void,
  passedOver?: (root: string, why: string) => void,
): Promise<Mounts> {
  const charset = charsetOf(config);
  const found = new Map<string, string>();
  const mounts = { set: (name: string, root: string): unknown => found.set(charset.readable(name), root) };
  const search = async (item: ConfigItem, top: string, nested: boolean): Promise<string[]> => {
    if (!exists(top)) complain(`${item.source}: ${top} is not a folder`);
    const roots = await findRepositories(top, nested);
    if (!passedOver) return roots;
    const all = await findRepositories(top, true, (link) =>
      passedOver(link, 'it is a link inside another repository; give it a line of its own in [paths]'),
    );
    const taken = new Set(roots);
    for (const root of all)
      if (!taken.has(root))
        passedOver(root, `it lies inside another repository; ${join(top, '**')} in [paths] would take it in`);
    return roots;
  };
  for (const item of config.items(PUBLISHED_PATHS)) {
    // A path with a space should be quoted, but one that exists as written is clear enough.
    const whole = /\s/.test(item.value) && exists(placeOf(item.value, item).replace(/\*\*?$/, ''));
    for (const path of whole ? [item.value] : parseList(item.value)) {
      const place = placeOf(path, item);
      const name = trimSlashes(item.name);
      if (!isSearch(place)) mounts.set(name, place);
      else {
        const top = dirname(place);
        for (const root of await search(item, top, basename(place) === '**'))
          mounts.set(trimSlashes(`${name}/${withSlashes(relative(top, root))}`), root);
      }
    }
  }
  for (const item of config.items('collections', { trusted: true })) {
    const top = placeOf(item.value, item);
    const written = withSlashes(expandPath(item.value)).replace(/\/+$/, '');
    const prefix = withSlashes(expandPath(item.name));
    for (const root of await search(item, top, false)) {
      const path = root === top ? written : `${written}/${withSlashes(relative(top, root))}`;
      mounts.set(trimSlashes(path.startsWith(prefix) ? path.slice(prefix.length) : path), root);
    }
  }
  return found;
}

export function holdsRepositories(mounts: Mounts, folder: string): boolean {
  return [...mounts.keys()].some((name) => name.startsWith(`${folder}/`));
}

/** The repository with the longest name that a path starts with, and the rest of the path. */
export function matchMount(
  mounts: Mounts,
  path: string,
  charset: Charset,
): { name: string; root: string; rest: string } | undefined {
  for (let end = path.length; ; end = Math.max(0, path.lastIndexOf('/', end - 1))) {
    // hgweb's URLs have names in the site's encoding.
    const name = charset.readable(path.slice(0, end));
    const root = mounts.get(name);
    if (root !== undefined) return { name, root, rest: trimSlashes(path.slice(end)) };
    if (end === 0) return undefined;
  }
}
