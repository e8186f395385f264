import { ensure } from '../../base/collections.js';
import { compareBytes, fromBytes, hasEscapedBytes, toBytes, type Path } from '../../base/text/bytes.js';
import { Column, listSections, numbersIn, sectionOf, type NextSection, type Section } from './flat.js';

/** The number of a file or a folder in a tree. Flattening does not change it. */
export type PathId = number & { readonly kind?: 'place' };

export const ROOT: PathId = 0;
export const NO_PLACE: PathId = -1;

const SLASH = 0x2f;
/** The heap bytes for one entry, apart from its path. */
const OWN_PLACE = 120;

/** Every path in the history. A folder's path is empty or ends with a slash, so it sorts where its files do. */
export class PathTree {
  /** The flat paths, concatenated, and the offset at which each ends. */
  private readonly text: Buffer;
  private readonly ends: Column;
  private readonly parents: Column;
  private readonly firstChildren: Int32Array;
  private readonly flatChildren: Int32Array;
  private readonly flatCount: number;
  private readonly paths: Path[] = [];
  private readonly places = new Map<Path, PathId>();
  /** All the children of each folder that has gained one. */
  private readonly grown = new Map<PathId, { children: PathId[]; sorted: number }>();

  constructor(next: NextSection) {
    this.text = next();
    this.ends = new Column(next);
    this.parents = new Column(next);
    this.firstChildren = numbersIn(next());
    this.flatChildren = numbersIn(next());
    this.flatCount = this.ends.length;
    if (this.flatCount === 0) this.append('', 0, NO_PLACE);
  }

  get count(): number {
    return this.ends.length;
  }

  get ownBytes(): number {
    return this.paths.length * OWN_PLACE + this.startOf(this.count) - this.text.length;
  }

  private startOf(place: PathId): number {
    return place === ROOT ? 0 : this.ends.at(place - 1);
  }

  byteLength(place: PathId): number {
    return this.ends.at(place) - this.startOf(place);
  }

  pathOf(place: PathId): Path {
    if (place >= this.flatCount) return this.paths[place - this.flatCount];
    return fromBytes(this.text, this.startOf(place), this.ends.at(place));
  }

  isFolder(place: PathId): boolean {
    if (place === ROOT) return true;
    return place < this.flatCount ? this.text[this.ends.at(place) - 1] === SLASH : this.pathOf(place).endsWith('/');
  }

  parentOf(place: PathId): PathId {
    return this.parents.at(place);
  }

  private flatChildrenOf(folder: PathId): Int32Array {
    const { firstChildren, flatChildren } = this;
    return folder < this.flatCount
      ? flatChildren.subarray(firstChildren[folder], firstChildren[folder + 1])
      : flatChildren.subarray(0, 0);
  }

  /** In the order of their paths. */
  childrenOf(folder: PathId): Int32Array | readonly PathId[] {
    const grown = this.grown.get(folder);
    if (!grown) return this.flatChildrenOf(folder);
    if (grown.sorted < grown.children.length) {
      grown.children = grown.children.toSorted((a, b) => compareBytes(this.pathOf(a), this.pathOf(b)));
      grown.sorted = grown.children.length;
    }
    return grown.children;
  }

  /** Finds the flat child of `folder` whose path is `path[0, end)`. All its children share the bytes before `from`. */
  private flatChild(folder: PathId, path: Buffer, from: number, end: number): PathId {
    const { text, firstChildren, flatChildren } = this;
    for (let low = firstChildren[folder], high = firstChildren[folder + 1]; low < high;) {
      const middle = (low + high) >> 1;
      const child = flatChildren[middle];
      const start = this.startOf(child);
      const length = this.ends.at(child) - start;
      let order = 0;
      for (let at = from; order === 0 && at < end && at < length; at++) order = text[start + at] - path[at];
      order ||= length - end;
      if (order === 0) return child;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return NO_PLACE;
  }

  find(path: Path): PathId {
    const added = this.places.get(path);
    if (added !== undefined || this.flatCount === 0) return added ?? NO_PLACE;
    const bytes = toBytes(path);
    let place = ROOT;
    for (let from = 0, end = 1; end <= bytes.length && place !== NO_PLACE; end++) {
      if (bytes[end - 1] !== SLASH && end < bytes.length) continue;
      place = this.flatChild(place, bytes, from, end);
      from = end;
    }
    // Two strings can encode the same bytes, and only the string that a manifest yields is the path.
    return place === NO_PLACE || !hasEscapedBytes(path) || this.pathOf(place) === path ? place : NO_PLACE;
  }

  private append(path: Path, length: number, parent: PathId): PathId {
    const place = this.count;
    this.ends.push(this.startOf(place) + length);
    this.parents.push(parent);
    this.paths.push(path);
    this.places.set(path, place);
    return place;
  }

  /** The id of a path, which is added if it is new. */
  place(path: Path): PathId {
    const known = this.find(path);
    if (known !== NO_PLACE) return known;
    const parent = this.place(path.slice(0, path.slice(0, -1).lastIndexOf('/') + 1));
    const bytes = toBytes(path);
    // Copy the path, as a substring keeps its whole parent string in memory.
    const place = this.append(fromBytes(bytes), bytes.length, parent);
    const grown = ensure(this.grown, parent, () => ({ children: Array.from(this.flatChildrenOf(parent)), sorted: 0 }));
    grown.children.push(place);
    return place;
  }

  sections(): Section[] {
    const { text, ends, parents, paths, count } = this;
    const ofText: Section = {
      size: this.startOf(count),
      *fill(target) {
        yield* sectionOf([text]).fill(target);
        let end = text.length;
        for (const path of paths) {
          end += toBytes(path).copy(target, end);
          yield;
        }
      },
    };
    const ofChildren = listSections(count, count - 1, (place) => [this.childrenOf(place)]);
    return [ofText, ends.section(), parents.section(), ...ofChildren];
  }
}
