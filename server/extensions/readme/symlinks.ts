import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { checkpoint, toBytes, type Path, type Tree, type TreeFile } from '../../index.js';

/* Linux has the same limits. */
const MOST_LINKS = 40;
const LONGEST_TARGET = 4096;
/** Each step is a search of the tree. */
const MOST_STEPS = 256;

/** The names that a link's target is made of, with one character a byte. Undefined if it is not relative. */
function stepsOf(link: TreeFile): string[] | undefined {
  if (link.size() > LONGEST_TARGET) return undefined;
  const target = link.open().read().toString('latin1');
  return target.startsWith('/') ? undefined : target.split('/');
}

/** A name that is not UTF-8 is spelt as the tree spells it. */
function nameIn(tree: Tree, folder: Path, step: string): Path | undefined {
  const bytes = Buffer.from(step, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  const { files, folders } = tree.list(folder);
  return [...files.map(({ path }) => posix.basename(path)), ...folders].find((name) => bytes.equals(toBytes(name)));
}

function isFolder(tree: Tree, path: Path): boolean {
  const { files, folders } = tree.list(path);
  return files.length + folders.length > 0;
}

/** Where some steps lead from a folder. Undefined if a link leaves the tree or loops, or a file is in the way. */
function walk(tree: Tree, folders: string[], given: string[] | undefined): Path | undefined {
  let steps = given?.toReversed();
  let links = 1;
  /** Whether the last of `folders` has been seen to exist, without which ".." does not lead out of it. */
  let isThere = true;
  for (let taken = 0; taken < MOST_STEPS && steps?.length; taken++) {
    checkpoint();
    const step = steps.pop() ?? '';
    if (step === '' || step === '.') continue;
    if (step === '..') {
      if (folders.length === 0 || !(isThere || isFolder(tree, folders.join('/')))) return undefined;
      folders.pop();
      isThere = true;
      continue;
    }
    const name = nameIn(tree, folders.join('/'), step);
    if (name === undefined) return undefined;
    const file = tree.file([...folders, name].join('/'));
    if (!file) {
      folders.push(name);
      isThere = false;
    } else if (file.flags !== 'l') return steps.length === 0 ? file.path : undefined;
    else {
      const further = ++links > MOST_LINKS ? undefined : stepsOf(file);
      steps = further && [...steps, ...further.reverse()];
    }
  }
  return steps?.length === 0 ? folders.join('/') : undefined;
}

/** The file that a checkout would open for this one. Undefined if a link leaves the tree, dangles or loops. */
export function realFile(start: TreeFile, tree: Tree): TreeFile | undefined {
  if (start.flags !== 'l') return start;
  const path = walk(tree, start.path.split('/').slice(0, -1), stepsOf(start));
  return path ? tree.file(path) : undefined;
}

/** The file or folder that a checkout would open at a path. It is that path, if no link on the way leads anywhere. */
export function realPath(path: Path, tree: Tree): Path {
  const file = path ? tree.file(path) : undefined;
  if (file ? file.flags !== 'l' : !path.includes('/')) return path;
  const real = walk(tree, [], toBytes(path).toString('latin1').split('/'));
  return real !== undefined && (real === path || tree.file(real) || isFolder(tree, real)) ? real : path;
}
