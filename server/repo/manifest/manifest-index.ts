import { compareBytes, NODE_BYTES, NULL_REV, type Node, type Path, type Rev } from '../../base/text/bytes.js';
import { checkpoint, spend } from '../../base/work/interrupt.js';
import type { FileFlags } from './manifest-text.js';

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

/** The state of a path that a manifest lacks. */
export const ABSENT = 0;

/** A file or a folder. A file's state is the number of its version; a folder's is how many bytes its lines take. */
export class Place {
  /** Pairs of a rev and the state from there on, by rising rev. */
  readonly changes: number[] = [];
  readonly isFolder: boolean;
  private members: Place[] | undefined;
  private isSorted = true;

  /** A folder's path is empty or ends with a slash, which sorts it as its lines are sorted. */
  constructor(
    readonly path: Path,
    readonly parent: Place | undefined,
  ) {
    this.isFolder = path === '' || path.endsWith('/');
    if (!parent) return;
    (parent.members ??= []).push(this);
    parent.isSorted = false;
  }

  get children(): readonly Place[] {
    if (!this.isSorted) this.members = this.members?.toSorted((a, b) => compareBytes(a.path, b.path));
    this.isSorted = true;
    return this.members ?? [];
  }
}

const LOOKUP_WORK = 64;
const VERSION_BYTES = NODE_BYTES + 1;
const VERSIONS_PER_PAGE = 2048;
const FLAGS: readonly FileFlags[] = ['', 'x', 'l'];

/** Nodes and flags by number, packed outside the heap. */
class Versions {
  private readonly pages: Buffer[] = [];
  private count = ABSENT + 1;

  private pageOf(version: number): Buffer {
    return (this.pages[Math.floor(version / VERSIONS_PER_PAGE)] ??= Buffer.alloc(VERSIONS_PER_PAGE * VERSION_BYTES));
  }

  /** Undefined if the node is not one. */
  add(node: Node, flags: FileFlags): number | undefined {
    const page = this.pageOf(this.count);
    const at = (this.count % VERSIONS_PER_PAGE) * VERSION_BYTES;
    page[at + NODE_BYTES] = FLAGS.indexOf(flags);
    return page.write(node, at, NODE_BYTES, 'hex') === NODE_BYTES ? this.count++ : undefined;
  }

  node(version: number): Node {
    const at = (version % VERSIONS_PER_PAGE) * VERSION_BYTES;
    return this.pageOf(version).toString('hex', at, at + NODE_BYTES);
  }

  flags(version: number): FileFlags {
    return FLAGS[this.pageOf(version)[(version % VERSIONS_PER_PAGE) * VERSION_BYTES + NODE_BYTES]];
  }

  equal(a: number, b: number): boolean {
    if (a === b || a === ABSENT || b === ABSENT) return a === b;
    return this.node(a) === this.node(b) && this.flags(a) === this.flags(b);
  }
}

export class ManifestIndex {
  readonly root = new Place('', undefined);
  readonly versions = new Versions();
  private readonly places = new Map<Path, Place>([['', this.root]]);
  /** For each rev its first parent, and an earlier one such that any is reached in a logarithmic number of steps. */
  private readonly parents: Rev[] = [];
  private readonly jumps: Rev[] = [];
  private readonly depths: number[] = [];

  /** The revs below this are indexed. */
  get length(): number {
    return this.parents.length;
  }

  /** The place of a path, which is made if it is new. */
  place(path: Path): Place {
    let place = this.places.get(path);
    if (!place) {
      place = new Place(path, this.place(path.slice(0, path.slice(0, -1).lastIndexOf('/') + 1)));
      this.places.set(path, place);
    }
    return place;
  }

  /** Adds the next rev, with the new state of each place that differs from its first parent. */
  append(parent: Rev, states: Iterable<[Place, number]>): void {
    const { parents, jumps, depths } = this;
    for (const [place, state] of states) place.changes.push(parents.length, state);
    const jump = (rev: Rev): Rev => (rev === NULL_REV ? NULL_REV : jumps[rev]);
    const depth = (rev: Rev): number => (rev === NULL_REV ? 0 : depths[rev]);
    // Two jumps of one length are joined, so the lengths are those of a skew binary number.
    const [first, second] = [jump(parent), jump(jump(parent))];
    jumps.push(depth(parent) - depth(first) === depth(first) - depth(second) ? second : parent);
    depths.push(depth(parent) + 1);
    parents.push(parent);
  }

  /** Where in a place's list the entry lies that holds for a rev; negative if there is none. */
  private position({ changes }: Place, rev: Rev): number {
    const { parents, jumps } = this;
    spend(LOOKUP_WORK);
    for (let high = changes.length >> 1, at = rev; ;) {
      let low = 0;
      while (low < high) {
        const middle = (low + high) >> 1;
        if (changes[2 * middle] <= at) low = middle + 1;
        else high = middle;
      }
      if (low === 0) return -1;
      const changedAt = changes[2 * low - 2];
      while (at > changedAt) at = jumps[at] >= changedAt ? jumps[at] : parents[at];
      if (at === changedAt) return 2 * low - 2;
    }
  }

  state(place: Place, rev: Rev): number {
    const position = this.position(place, rev);
    return position < 0 ? ABSENT : place.changes[position + 1];
  }

  private entry({ path }: Place, version: number): ManifestEntry | undefined {
    const { versions } = this;
    return version === ABSENT ? undefined : { path, node: versions.node(version), flags: versions.flags(version) };
  }

  get(rev: Rev, path: Path): ManifestEntry | undefined {
    const place = this.places.get(path);
    return place && !place.isFolder ? this.entry(place, this.state(place, rev)) : undefined;
  }

  list(rev: Rev, prefix: Path): { files: ManifestEntry[]; folders: string[] } {
    const files: ManifestEntry[] = [];
    const folders: string[] = [];
    for (const place of this.places.get(prefix)?.children ?? []) {
      const state = this.state(place, rev);
      if (state === ABSENT) continue;
      if (place.isFolder) folders.push(place.path.slice(prefix.length, -1));
      else files.push(this.entry(place, state) as ManifestEntry);
    }
    return { files, folders: folders.sort(compareBytes) };
  }

  /** Each file that differs between two revs, with its states, in the order of paths. */
  *differences(a: Rev, b: Rev, folder = this.root): Generator<[file: Place, inA: number, inB: number]> {
    for (const place of folder.children) {
      const [first, second] = [this.position(place, a), this.position(place, b)];
      if (first === second) continue;
      checkpoint();
      const [inA, inB] = [first, second].map((position) => (position < 0 ? ABSENT : place.changes[position + 1]));
      if (place.isFolder) yield* this.differences(a, b, place);
      else if (!this.versions.equal(inA, inB)) yield [place, inA, inB];
    }
  }

  changes(base: Rev, rev: Rev): ManifestChange[] {
    return Array.from(this.differences(base, rev), ([file, before, after]) => ({
      path: file.path,
      before: this.entry(file, before),
      after: this.entry(file, after),
    }));
  }
}
