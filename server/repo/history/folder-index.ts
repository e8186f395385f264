import type { Path, Rev } from '../../base/text/bytes.js';
import type { Revlog } from '../../store/revlog.js';
import { RevLists, numbersIn, sectionOf, type NextSection, type Section } from '../indexes/flat.js';
import type { FlatIndex, IndexKind } from '../indexes/lazy-index.js';
import { NO_PLACE, PathTree, ROOT, type PathId } from '../indexes/path-tree.js';
import { parseReferences } from './changelog.js';

/** The names of a path's folders grow with the square of its depth, so deeper ones are not indexed. */
export const DEEPEST = 200;

/** For each folder, the changesets that touch something in it. */
class FolderIndex implements FlatIndex {
  length: number;
  private readonly tree: PathTree;
  private readonly revs: RevLists;

  constructor(next: NextSection) {
    this.length = numbersIn(next()).at(0) ?? 0;
    this.tree = new PathTree(next);
    this.revs = new RevLists(next, 1);
  }

  sections(): Section[] {
    const length = sectionOf([new Uint8Array(Int32Array.of(this.length).buffer)]);
    return [length, ...this.tree.sections(), ...this.revs.sections(this.tree.count)];
  }

  get ownBytes(): number {
    return this.tree.ownBytes + this.revs.ownBytes;
  }

  *addRev(changelog: Revlog): Generator<void> {
    const { tree, length: rev } = this;
    const touched = new Set<PathId>();
    for (const path of parseReferences(changelog.text(rev, false))[1]) {
      const indexed = path.length > DEEPEST ? path.split('/', DEEPEST + 1).join('/') : path;
      let folder = tree.place(indexed.slice(0, indexed.lastIndexOf('/') + 1));
      for (; folder !== ROOT && !touched.has(folder); folder = tree.parentOf(folder)) touched.add(folder);
      yield;
    }
    for (const folder of touched) this.revs.push(folder, rev);
    this.length++;
  }

  /** The newest accepted changeset that touches something in a folder, up to a rev. */
  latest(folder: Path, upTo: Rev, accepts: (rev: Rev) => boolean): Rev | undefined {
    const place = this.tree.find(`${folder}/`);
    if (place === NO_PLACE) return undefined;
    for (let position = this.revs.latest(place, upTo); position >= 0; position--) {
      const rev = this.revs.at(place, position);
      if (accepts(rev)) return rev;
    }
    return undefined;
  }
}

export const FOLDERS: IndexKind<FolderIndex> = {
  name: 'folders',
  open: (next) => new FolderIndex(next),
  addRev: (index, changelog) => index.addRev(changelog),
};
