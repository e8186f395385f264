import { NODE_BYTES, NULL_REV, type Rev } from '../../base/text/bytes.js';
import { badDelta } from '../../store/delta.js';
import type { Revlog } from '../../store/revlog.js';
import { indexesOf, type IndexKind } from '../indexes/lazy-index.js';
import { NO_PLACE, ROOT, type PathId } from '../indexes/path-tree.js';
import { ManifestIndex } from './manifest-index.js';
import { linesAdded, linesOf } from './manifest-text.js';
import { ABSENT } from './versions.js';

/*
 * Builds the index in one pass over the deltas, without making any manifest's text. A delta holds
 * the lines that it adds. Those that it removes are found by their position, from the folders' sizes.
 */

/** A line's node, with the NUL before it and the newline after it. */
const LINE_OVERHEAD = 2 * NODE_BYTES + 2;
const LINES_PER_STEP = 512;
/** Each level of folders takes room on the stack. */
const DEEPEST = 200;

type States = Map<PathId, number>;

const isTooDeep = (path: string): boolean => path.length >= DEEPEST && path.split('/').length > DEEPEST;

function lineLength({ tree, versions }: ManifestIndex, file: PathId, version: number): number {
  return version === ABSENT ? 0 : tree.byteLength(file) + LINE_OVERHEAD + versions.flags(version).length;
}

/** Notes as absent each file of `base` whose line lies in one of some byte ranges, unless it has a new line. */
function noteRemovals(index: ManifestIndex, base: Rev, ranges: [start: number, end: number][], states: States): void {
  let next = 0;
  const visit = (folder: PathId, offset: number): void => {
    for (const place of index.tree.childrenOf(folder)) {
      while (next < ranges.length && ranges[next][1] <= offset) next++;
      if (next === ranges.length) return;
      const state = index.state(place, base);
      const isFolder = index.tree.isFolder(place);
      const length = isFolder ? state : lineLength(index, place, state);
      if (length > 0 && ranges[next][0] < offset + length) {
        if (isFolder) visit(place, offset);
        else if (!states.has(place)) states.set(place, ABSENT);
      }
      offset += length;
    }
  };
  visit(ROOT, 0);
}

/** The files in which a rev differs from the base of its delta. */
function* readDelta(index: ManifestIndex, revlog: Revlog, rev: Rev, base: Rev): Generator<void, States> {
  const chunk = revlog.chunk(rev);
  const removed: [number, number][] = [];
  let unexplained = 0;
  const noteRemoved = (start: number, end: number): void => {
    removed.push([start, end]);
    unexplained += end - start;
  };
  const lines = base === NULL_REV ? linesOf(chunk) : linesAdded(chunk, revlog.index.textLength(base), noteRemoved);
  const states: States = new Map();
  const parents = revlog.index.parents(rev);
  for (const { name, node, flags } of lines) {
    if (flags === 't' || /^$|^\/|\/$|\n/.test(name) || isTooDeep(name)) throw badDelta();
    const file = index.tree.place(name);
    const inParents = parents.map((parent) => index.state(file, parent));
    const version = index.versions.add(node, flags, inParents);
    if (version === undefined) throw badDelta();
    unexplained -= lineLength(index, file, index.state(file, base));
    if (states.set(file, version).size % LINES_PER_STEP === 0) yield;
  }
  // Most deltas only replace the lines of files that they change.
  if (unexplained !== 0) noteRemovals(index, base, removed, states);
  return states;
}

/** At a rev that does not add up it throws, and the index ends there. */
function* addRev(index: ManifestIndex, revlog: Revlog): Generator<void> {
  const { tree, length: rev } = index;
  const base = revlog.index.deltaBase(rev) ?? NULL_REV;
  const parent = revlog.index.p1(rev);
  const files = yield* readDelta(index, revlog, rev, base);
  let seen = 0;
  for (const [file, inBase] of base === parent ? [] : index.differences(base, parent)) {
    if (++seen % LINES_PER_STEP === 0) yield;
    if (!files.has(file)) files.set(file, inBase);
  }

  const folders: States = new Map();
  for (const [file, version] of files) {
    if (++seen % LINES_PER_STEP === 0) yield;
    const before = index.state(file, parent);
    if (index.versions.equal(before, version)) {
      files.delete(file);
      continue;
    }
    const growth = lineLength(index, file, version) - lineLength(index, file, before);
    for (let folder = tree.parentOf(file); folder !== NO_PLACE; folder = tree.parentOf(folder))
      folders.set(folder, (folders.get(folder) ?? index.state(folder, parent)) + growth);
  }
  if ((folders.get(ROOT) ?? index.state(ROOT, parent)) !== revlog.index.textLength(rev)) throw badDelta();
  index.append(parent, [...files, ...folders]);
}

export const MANIFESTS: IndexKind<ManifestIndex> = {
  name: 'manifests',
  open: (next) => new ManifestIndex(next),
  addRev,
};

/** Below this many revs, any manifest is quickly built, and then checked against its hash. */
const WORTH_INDEXING = 128;

const keptFor = indexesOf(MANIFESTS);

/** The index of a flat manifest's revlog, if it has come as far as this rev. */
export function indexWith(revlog: Revlog, rev: Rev): ManifestIndex | undefined {
  if (revlog.index.length < WORTH_INDEXING) return undefined;
  const kept = keptFor(revlog);
  if (rev < kept.index.length) return kept.index;
  kept.missedByPage();
  return undefined;
}
