import { hash } from 'node:crypto';
import { readInto, statIfPresent, type DiskPath } from '../../base/disk/files.js';
import { busy, HgwebError } from '../../base/errors.js';
import { Cache } from '../../base/memory/cache.js';
import { asByteString, NULL_NODE, type Node } from '../../base/text/bytes.js';
import { expectWork } from '../../base/work/interrupt.js';
import type { Repo } from '../../repo/core/model.js';
import { Manifest } from '../../repo/manifest/manifest.js';
import { ENTRY_SIZE, V0_ENTRY_SIZE } from '../../store/index-format.js';
import { cutShort, IndexCheck } from '../../store/integrity.js';
import { dataNameOf } from '../../store/path-encoding.js';
import type { StoreSnapshot } from '../../store/store.js';

/* The files of a stream clone. */

export interface StoreFile {
  /** One byte a character. */
  readonly name: string;
  readonly size: number;
  /** Whether it has the same bytes as a file in an earlier list, and needs the same integrity checks. */
  isSameAs(earlier: StoreFile): boolean;
  /** Fills `target` with its bytes from `start` on. Call it for each part in turn. */
  read(target: Buffer, start: number): void;
}

/** Units of work for locating and measuring one file. */
const LISTING_WORK = 256;

function changedMeanwhile(): HgwebError {
  return busy('changed', 'the repository changed during the stream clone; try again');
}

/** Revlogs only grow, so the first `size` bytes stay valid, unless the file is replaced or stripped. */
class DiskFile implements StoreFile {
  readonly size: number;
  readonly inode: number | undefined;
  private readonly changedAt: number | undefined;
  /** For an index: the nodes that it must have, and the size of its data file. */
  needs: { nodes: readonly Node[] | undefined; dataSize: number } | undefined;
  private check: IndexCheck | undefined;

  constructor(
    readonly name: string,
    readonly path: DiskPath,
  ) {
    const stats = statIfPresent(path);
    this.size = stats?.size ?? 0;
    this.inode = stats?.ino;
    this.changedAt = stats?.ctimeMs;
  }

  isSameAs(earlier: StoreFile): boolean {
    if (!(earlier instanceof DiskFile) || earlier.name !== this.name || earlier.size !== this.size) return false;
    const isAskedTheSame =
      earlier.needs?.nodes === this.needs?.nodes && earlier.needs?.dataSize === this.needs?.dataSize;
    return earlier.inode === this.inode && earlier.changedAt === this.changedAt && isAskedTheSame;
  }

  read(target: Buffer, start: number): void {
    const { path, needs } = this;
    if (!readInto(path, this.inode, target, start)) throw changedMeanwhile();
    if (!needs) return;
    const check = this.check ?? new IndexCheck(path, needs.dataSize, needs.nodes ?? []);
    check.feed(target);
    this.check = start + target.length < this.size ? check : undefined;
    if (!this.check) check.end();
  }
}

/** The nodes that some changesets need in each filelog, by index name. `last` is the last manifest processed. */
interface Needs {
  readonly nodes: Map<string, readonly Node[]>;
  readonly manifests: Set<Node>;
  last: Node;
  count: number;
}

const NEED_WEIGHT = 250;
/** Keyed by the changelog's and manifest's ids. While both only grow, an entry stays valid, and a push adds to it. */
const known = new Cache<Needs>(({ count }) => count * NEED_WEIGHT);

/** The file nodes that the heads need. A store that is being copied in may lack some, and no client would notice. */
function neededNodes(repo: Repo): Needs['nodes'] {
  const key = `${repo.state.changelog.id} ${repo.store.manifest().id}`;
  // Tree manifests are verified only by reading them, so they do not use the cached result.
  const earlier = repo.store.layout.requirements.has('treemanifest') ? undefined : known.get(key);
  const needs: Needs = earlier ?? { nodes: new Map(), manifests: new Set(), last: NULL_NODE, count: 0 };
  for (const head of repo.heads) {
    const { manifest } = repo.changeset(head);
    if (needs.manifests.has(manifest.node)) continue;
    for (const { path, after } of manifest.changesFrom(new Manifest(repo.store, needs.last))) {
      const name = `data/${asByteString(path)}.i`;
      const others = needs.nodes.get(name) ?? [];
      if (!after || others.includes(after.node)) continue;
      // Copy the list, as a clone in progress still uses the old one.
      needs.nodes.set(name, [...others, after.node]);
      needs.count++;
    }
    needs.manifests.add(manifest.node);
    needs.last = manifest.node;
  }
  return known.set(key, needs).nodes;
}

/** A revlog's index, and whether the store lists a data file too. */
interface ListedRevlog {
  readonly name: string;
  readonly path: DiskPath;
  readonly hasData: boolean;
}

const LISTED_WEIGHT = 500;
/** Keyed by the store's id. `digest` covers the file names that the listing was made from. */
const listings = new Cache<{ digest: string; revlogs: readonly ListedRevlog[] }>(
  ({ revlogs }) => revlogs.length * LISTED_WEIGHT,
);

function listRevlogs({ id, layout }: StoreSnapshot): readonly ListedRevlog[] {
  const names = layout.dataFiles();
  expectWork(names.length * LISTING_WORK);
  const digest = hash('sha1', names.join('\n'));
  const earlier = listings.get(`${id}`);
  if (earlier?.digest === digest) return earlier.revlogs;
  const all = new Set(names);
  const indexes = [...[...all].filter((name) => name.endsWith('.i')).sort(), '00manifest.i', '00changelog.i'];
  const revlogs = indexes.map((name) => ({ name, path: layout.locateBytes(name), hasData: all.has(dataNameOf(name)) }));
  return listings.set(`${id}`, { digest, revlogs }).revlogs;
}

/** Each revlog's data file, if it has one, and its index. A read fails if they are shorter than the index says. */
export function listFiles(repo: Repo): StoreFile[] {
  const { store, state } = repo;
  store.invalidate();
  const revlogs = listRevlogs(store);
  const needed = neededNodes(repo);
  const files: StoreFile[] = [];
  let found = 0;
  for (const { name, path, hasData } of revlogs) {
    const index = new DiskFile(name, path);
    // A file index lists no data files, and a rollback can unlist one, so check beside any index that may have one.
    const mayHaveData = hasData || index.size % ENTRY_SIZE === 0 || index.size % V0_ENTRY_SIZE === 0;
    const dataName = mayHaveData ? dataNameOf(name) : undefined;
    const data = dataName ? new DiskFile(dataName, store.layout.locateBytes(dataName)) : undefined;
    index.needs = { nodes: needed.get(name), dataSize: data?.size ?? 0 };
    if (index.size === 0 && data?.size && index.inode !== undefined) throw cutShort(index.path);
    if (data?.size) files.push(data);
    if (index.size === 0) continue;
    files.push(index);
    if (index.needs.nodes) found++;
  }
  if (!state.files.isCurrent()) throw changedMeanwhile();
  if (found < needed.size) {
    const present = new Set(files.map(({ name }) => name));
    const missing = [...needed.keys()].find((name) => !present.has(name));
    throw new HgwebError('corrupt', 'the store, or its list of files, lacks the history of a file', missing);
  }
  return files;
}

export const totalSize = (files: readonly StoreFile[]): number => files.reduce((sum, file) => sum + file.size, 0);
