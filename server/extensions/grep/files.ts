import { posix } from 'node:path';
import {
  checkpoint,
  filePattern,
  HgwebError,
  toBytes,
  walkTree,
  type Path,
  type Tree,
  type TreeFile,
  type Web,
} from '../../index.js';

/* Which files a search reads. A name in a legacy encoding can be given as its bytes, or as the pages show it. */

type PathTest = (path: Path) => boolean;

/** Commas and spaces part globs, unless they are escaped, or within braces or brackets. */
const GLOB = /(?:\\.|\{[^{}]*\}|\[[^[\]]*\]|[^\s,])+/gs;
const MOST_GLOBS = 20;

export const shownName = (path: Path, web: Web): string =>
  /[\udc80-\udcff]/u.test(path) ? web.decode(toBytes(path)) : path;

/** The path of the file or folder that has some name. Undefined if there is none. */
export function storedPath(tree: Tree, name: Path, web: Web): Path | undefined {
  let path = '';
  for (const step of name.split('/').filter(Boolean)) {
    const { files, folders } = tree.list(path);
    const names = [...folders, ...files.map((file) => posix.basename(file.path))];
    const found = names.includes(step) ? step : names.find((one) => shownName(one, web) === shownName(step, web));
    if (found === undefined) return undefined;
    path = posix.join(path, found);
  }
  return path;
}

/** A glob with no kind matches in any folder, as `*.py` is meant to. */
function pathTest(pattern: string, web: Web): PathTest {
  const test = filePattern(/^[a-z]+:/.test(pattern) ? pattern : `relglob:${pattern}`, { folders: true });
  return (path) => {
    checkpoint();
    return test(path) || (shownName(path, web) !== path && test(shownName(path, web)));
  };
}

/** A file's name may have a space or a comma, so a text is several patterns only if it matches nothing as one. */
function patternsIn(text: string, files: readonly TreeFile[], web: Web): string[] {
  const parts = text.match(GLOB) ?? [];
  if (parts.length === 1 && parts[0] === text) return parts;
  const isWhole = pathTest(text, web);
  if (files.some(({ path }) => isWhole(path))) return [text];
  if (parts.length > MOST_GLOBS) throw new HgwebError('bad-request', `a search may have at most ${MOST_GLOBS} globs`);
  return parts;
}

/** The files at a path that match any of some patterns, and the patterns that match none. */
export function chooseFiles(
  tree: Tree,
  path: Path,
  patterns: string,
  web: Web,
): { files: Iterable<TreeFile>; unmatched: string[] } {
  const file = path ? tree.file(path) : undefined;
  const walk = file ? [file] : walkTree(tree, path);
  if (!patterns.trim()) return { files: walk, unmatched: [] };
  const all = [...walk];
  const matches = patternsIn(patterns, all, web).map((pattern) => {
    const test = pathTest(pattern, web);
    return { pattern, files: new Set(all.filter((one) => test(one.path))) };
  });
  return {
    files: all.filter((one) => matches.some(({ files }) => files.has(one))),
    unmatched: matches.filter(({ files }) => files.size === 0).map(({ pattern }) => pattern),
  };
}
