import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isFolder, readIfPresent, type DiskPath } from '../base/disk/files.js';
import type { FileSnapshot } from '../base/disk/snapshot.js';
import { HgwebError } from '../base/errors.js';
import { IS_WINDOWS } from '../base/system/environment.js';
import { asByteString, toBytes } from '../base/text/bytes.js';
import { printable } from '../base/text/text.js';
import { checkpoint, expectWork } from '../base/work/interrupt.js';
import { indexedPaths } from './file-index.js';
import { decodeFolders, decodeStoreName, encodeStoreName, type PathEncoding } from './path-encoding.js';

/** Requirements that describe the revlogs themselves, and so travel with a stream clone. */
export const REVLOG_REQUIREMENTS = [
  'revlogv1',
  'generaldelta',
  'sparserevlog',
  'delta-info-revlog',
  'revlog-compression-zstd',
  'treemanifest',
  'internal-phase',
  'internal-phase-2',
  'exp-archived-phase',
  'bookmarksinstore',
];
const LAYOUT_REQUIREMENTS = ['store', 'fncache', 'fileindex-v1', 'dotencode', 'share-safe', 'shared', 'relshared'];
/** These concern the working copy or a cache, and change nothing of the store. */
const HARMLESS_REQUIREMENTS = [
  'dirstate-v2',
  'exp-dirstate-v2',
  'dirstate-tracked-key-v1',
  'sparse',
  'exp-sparse',
  'persistent-nodemap',
];
const KNOWN = new Set([...REVLOG_REQUIREMENTS, ...LAYOUT_REQUIREMENTS, ...HARMLESS_REQUIREMENTS]);

function encodingOf(requirements: ReadonlySet<string>): PathEncoding {
  if (!requirements.has('store')) return 'plain';
  if (requirements.has('fileindex-v1')) return 'dotencode';
  if (!requirements.has('fncache')) return 'store';
  return requirements.has('dotencode') ? 'dotencode' : 'fncache';
}

/** Where one repository's files are, as its requirements say. */
export class Layout {
  readonly requirements = new Set<string>();
  /** The repository's own `.hg`. */
  readonly own: string;
  /** The `.hg` that holds the store: another repository's, for a share. */
  readonly source: string;
  readonly store: string;
  readonly bookmarkFolder: string;
  private readonly encoding: PathEncoding;

  /** Adds every file that the layout depends on to `snapshot`. */
  constructor(root: string, snapshot: FileSnapshot) {
    const lines = (folder: string, name: string): string[] => {
      const file = join(folder, name);
      return ((snapshot.add(file) && readIfPresent(file)?.toString()) ?? '').split(/\r?\n/).filter(Boolean);
    };
    const has = (requirement: string): boolean => this.requirements.has(requirement);

    this.own = this.source = join(root, '.hg');
    for (const name of lines(this.own, 'requires')) this.requirements.add(name);
    if (!isFolder(this.own)) throw new HgwebError('not-found', 'there is no repository here', root);
    if (has('shared') || has('relshared')) {
      this.source = resolve(this.own, lines(this.own, 'sharedpath')[0] ?? 'sharedpath');
      if (!isFolder(this.source))
        throw new HgwebError('unreadable', 'the source of this share is missing', this.source);
    }
    if (has('share-safe')) {
      const ofStore = lines(this.source, 'store/requires');
      // Without the store's requirements, it would be mistaken for a repository in the oldest format.
      if (ofStore.length === 0) throw new HgwebError('unreadable', "this repository's store is missing", this.source);
      for (const name of ofStore) this.requirements.add(name);
    }

    this.store = has('store') ? join(this.source, 'store') : this.source;
    this.encoding = encodingOf(this.requirements);
    const sharesBookmarks = this.source !== this.own && lines(this.own, 'shared').includes('bookmarks');
    const besideStore = sharesBookmarks ? this.source : this.own;
    this.bookmarkFolder = has('bookmarksinstore') ? this.store : besideStore;
  }

  /** Throws if the repository has a requirement that we do not know and that `supported` does not accept. */
  assertReadable(supported: (requirement: string) => boolean): void {
    const unknown = [...this.requirements].filter((name) => !KNOWN.has(name) && !supported(name));
    if (unknown.length > 0) {
      throw new HgwebError(
        'unsupported',
        `this repository needs a feature that the server lacks: ${printable(unknown.join(', '))}`,
      );
    }
  }

  /** The path on disk of a store file, such as `data/README.i`. */
  locate(name: string): DiskPath {
    return this.locateBytes(asByteString(name));
  }

  /** The same, for a name with one byte a character. */
  locateBytes(name: string): DiskPath {
    // No store has such a name, and it could lead outside the store. '' is a path that never exists.
    if (/(^|\/)\.\.\/|\0/.test(name)) return '';
    if (IS_WINDOWS && this.encoding === 'plain' && /[\\:]/.test(name)) return '';
    const encoded = encodeStoreName(name, this.encoding);
    if (this.encoding !== 'plain') return `${this.store}/${encoded}`;
    return Buffer.concat([toBytes(`${this.store}/`), Buffer.from(encoded, 'latin1')]);
  }

  /**
   * The names of all filelog and folder-manifest files, with one byte a character. Some may be there twice, and a
   * data file may be left out.
   */
  dataFiles(): string[] {
    if (this.requirements.has('fileindex-v1')) return indexedPaths(this.store).map((path) => `data/${path}.i`);
    if (this.requirements.has('fncache')) {
      const listed = readIfPresent(join(this.store, 'fncache'))?.toString('latin1') ?? '';
      expectWork(listed.length);
      return decodeFolders(listed).split('\n').filter(Boolean);
    }
    const names: string[] = [];
    const folders = ['data', 'meta'].filter((name) => isFolder(join(this.store, name)));
    for (const folder of folders) {
      const place = Buffer.concat([toBytes(`${this.store}/`), Buffer.from(folder, 'latin1')]);
      checkpoint();
      for (const entry of readdirSync(place, { encoding: 'latin1', withFileTypes: true })) {
        (entry.isDirectory() ? folders : names).push(`${folder}/${entry.name}`);
      }
    }
    return names.map((name) => decodeFolders(this.encoding === 'store' ? decodeStoreName(name) : name));
  }
}
