import { compareBytes, NULL_REV, type Node, type Path, type Rev } from '../../base/text/bytes.js';
import { checkpoint, spend } from '../../base/work/interrupt.js';
import { Column, RevLists, type NextSection, type Section } from '../indexes/flat.js';
import type { FlatIndex } from '../indexes/lazy-index.js';
import { NO_PLACE, PathTree, ROOT, type PathId } from '../indexes/path-tree.js';
import type { FileFlags } from './manifest-text.js';
import { ABSENT, Versions } from './versions.js';

/*
 * Every manifest of a revlog at once. Each path that ever was has a list of the revs at which it
 * differs from their first parent. Its state at some rev is that of the latest entry which lies on
 * that rev's line of first parents, so a lookup costs the same at any age and in a tree of any width.
 */

export interface ManifestEntry {
  readonly path: Path;
  readonly node: Node;
  readonly flags: FileFlags;
}

export interface ManifestChange {
  readonly path: Path;
  readonly before?: ManifestEntry;
  readonly after?: ManifestEntry;
}

const LOOKUP_WORK = 64;
/** A rev, and a place's state from there on. A file's is the number of its version; a folder's is how many bytes its lines take. */
const CHANGE_WIDTH = 2;

export class ManifestIndex implements FlatIndex {
  readonly tree: PathTree;
  readonly versions: Versions;
  private readonly changed: RevLists;
  /** For each rev its first parent, and an earlier one such that any is reached in a logarithmic number of steps. */
  private readonly parents: Column;
  private readonly jumps: Column;
  private readonly depths: Column;

  constructor(next: NextSection) {
    this.tree = new PathTree(next);
    this.versions = new Versions(next);
    this.changed = new RevLists(next, CHANGE_WIDTH);
    this.parents = new Column(next);
    this.jumps = new Column(next);
    this.depths = new Column(next);
  }

  sections(): Section[] {
    const { tree, versions, changed, parents, jumps, depths } = this;
    const ofRevs = [parents, jumps, depths].map((column) => column.section());
    return [...tree.sections(), versions.section(), ...changed.sections(tree.count), ...ofRevs];
  }

  get length(): number {
    return this.parents.length;
  }

  get ownBytes(): number {
    return this.tree.ownBytes + this.versions.addedBytes + this.changed.ownBytes;
  }

  /** Adds the next rev, with the new state of each place that differs from its first parent. */
  append(parent: Rev, states: Iterable<[PathId, number]>): void {
    const { parents, jumps, depths } = this;
    for (const [place, state] of states) this.changed.push(place, parents.length, state);
    const jump = (rev: Rev): Rev => (rev === NULL_REV ? NULL_REV : jumps.at(rev));
    const depth = (rev: Rev): number => (rev === NULL_REV ? 0 : depths.at(rev));
    // Two jumps of one length are joined, so the lengths are those of a skew binary number.
    const [first, second] = [jump(parent), jump(jump(parent))];
    jumps.push(depth(parent) - depth(first) === depth(first) - depth(second) ? second : parent);
    depths.push(depth(parent) + 1);
    parents.push(parent);
  }

  /** Where in a place's list the entry lies that holds for a rev; negative if there is none. */
  private position(place: PathId, rev: Rev): number {
    const { parents, jumps, changed } = this;
    spend(LOOKUP_WORK);
    for (let at = rev; ;) {
      const position = changed.latest(place, at);
      if (position < 0) return position;
      const changedAt = changed.at(place, position);
      while (at > changedAt) {
        const jump = jumps.at(at);
        at = jump >= changedAt ? jump : parents.at(at);
      }
      if (at === changedAt) return position;
    }
  }

  private stateAt(place: PathId, position: number): number {
    return position < 0 ? ABSENT : this.changed.at(place, position + 1);
  }

  state(place: PathId, rev: Rev): number {
    return this.stateAt(place, this.position(place, rev));
  }

  private entry(path: Path, version: number): ManifestEntry | undefined {
    const { versions } = this;
    return version === ABSENT ? undefined : { path, node: versions.node(version), flags: versions.flags(version) };
  }

  get(rev: Rev, path: Path): ManifestEntry | undefined {
    const place = this.tree.find(path);
    return place === NO_PLACE || this.tree.isFolder(place) ? undefined : this.entry(path, this.state(place, rev));
  }

  list(rev: Rev, prefix: Path): { files: ManifestEntry[]; folders: string[] } {
    const { tree } = this;
    const files: ManifestEntry[] = [];
    const folders: string[] = [];
    const folder = tree.find(prefix);
    for (const place of folder === NO_PLACE ? [] : tree.childrenOf(folder)) {
      const state = this.state(place, rev);
      if (state === ABSENT) continue;
      if (tree.isFolder(place)) folders.push(tree.pathOf(place).slice(prefix.length, -1));
      else files.push(this.entry(tree.pathOf(place), state) as ManifestEntry);
    }
    return { files, folders: folders.sort(compareBytes) };
  }

  /** Each file that differs between two revs, with its states, in the order of paths. */
  *differences(a: Rev, b: Rev, folder = ROOT): Generator<[file: PathId, inA: number, inB: number]> {
    const { tree, changed } = this;
    const shared = this.sharedAncestor(a, b);
    for (const place of tree.childrenOf(folder)) {
      spend(LOOKUP_WORK);
      // Most places have not changed on any branch since the two parted.
      const latest = changed.latest(place, Math.max(a, b));
      if (latest < 0 || changed.at(place, latest) <= shared) continue;
      const first = this.position(place, a);
      const second = this.position(place, b);
      if (first === second) continue;
      checkpoint();
      const [inA, inB] = [this.stateAt(place, first), this.stateAt(place, second)];
      if (tree.isFolder(place)) yield* this.differences(a, b, place);
      else if (!this.versions.equal(inA, inB)) yield [place, inA, inB];
    }
  }

  /** A rev on the lines of first parents of both, if one is at hand; otherwise the null rev. */
  private sharedAncestor(a: Rev, b: Rev): Rev {
    const [older, newer] = [Math.min(a, b), Math.max(a, b)];
    return newer !== NULL_REV && this.parents.at(newer) === older ? older : NULL_REV;
  }

  changes(base: Rev, rev: Rev): ManifestChange[] {
    return Array.from(this.differences(base, rev), ([file, before, after]) => {
      const path = this.tree.pathOf(file);
      return { path, before: this.entry(path, before), after: this.entry(path, after) };
    });
  }
}
