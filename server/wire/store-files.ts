import { asByteString, NULL_NODE, type Node } from '../base/bytes.js';
import { Cache } from '../base/cache.js';
import { HgwebError } from '../base/errors.js';
import { readInto, statIfPresent, type DiskPath } from '../base/files.js';
import { expectWork } from '../base/interrupt.js';
import type { Repo } from '../repo/core/repo.js';
import { Manifest } from '../repo/manifest/manifest.js';
import { ENTRY_SIZE } from '../store/revlog-index.js';
import { cutShort, IndexCheck } from '../store/whole.js';

/* The files of a stream clone: which they are, and their bytes. */

export interface StoreFile {
  /** One byte a character. */
  readonly name: string;
  readonly size: number;
  /** Fills `target` with its bytes from `start` on. Call it for each part in turn. */
  read(target: Buffer, start: number): void;
}

/** A chunk ends at this size, or once it has taken this long, so that any thread can make it. */
const CHUNK = { size: 512 << 10, ms: 5 };
/** For naming and measuring one file. */
const LISTING_WORK = 256;

function changedMeanwhile(): HgwebError {
  return new HgwebError('busy', 'the repository changed during the stream clone; try again');
}

/** Revlogs only grow, so the first `size` bytes stay valid, unless the file is replaced or stripped. */
class DiskFile implements StoreFile {
  readonly path: DiskPath;
  readonly size: number;
  readonly inode: number | undefined;
  /** For an index: the nodes that it must have, and the size of its data file. */
  needs: { nodes: readonly Node[]; dataSize: number } | undefined;
  private check: IndexCheck | undefined;

  constructor(
    { store }: Repo,
    readonly name: string,
  ) {
    this.path = store.layout.locateBytes(name);
    const stats = statIfPresent(this.path);
    this.size = stats?.size ?? 0;
    this.inode = stats?.ino;
  }

  read(target: Buffer, start: number): void {
    const { path, needs } = this;
    if (!readInto(path, this.inode, target, start)) throw changedMeanwhile();
    if (!needs) return;
    const check = this.check ?? new IndexCheck(path, needs.dataSize, needs.nodes);
    check.feed(target);
    this.check = start + target.length < this.size ? check : undefined;
    if (!this.check) check.end();
  }
}

/** By the name of each index, the revisions that some changesets need of it; and the last of their manifests. */
interface Needs {
  readonly nodes: Map<string, readonly Node[]>;
  readonly manifests: Set<Node>;
  last: Node;
  count: number;
}

const NEED_WEIGHT = 250;
/** By the ids of the changelog and the manifest. While those only grow, what was needed still is, and a push adds only its own changes. */
const known = new Cache<Needs>(({ count }) => count * NEED_WEIGHT);

/** What the heads need. A store that is being copied in may lack some of it, and the client would not notice. */
function neededNodes(repo: Repo): Needs['nodes'] {
  const key = `${repo.state.changelog.id} ${repo.store.manifest().id}`;
  // A folder's manifests are proved only by being read.
  const earlier = repo.store.layout.requirements.has('treemanifest') ? undefined : known.get(key);
  const needs: Needs = earlier ?? { nodes: new Map(), manifests: new Set(), last: NULL_NODE, count: 0 };
  for (const head of repo.heads) {
    const { manifest } = repo.changeset(head);
    if (needs.manifests.has(manifest.node)) continue;
    for (const { path, after } of manifest.changesFrom(new Manifest(repo.store, needs.last))) {
      const name = `data/${asByteString(path)}.i`;
      const others = needs.nodes.get(name) ?? [];
      if (!after || others.includes(after.node)) continue;
      // A clone under way still has the shorter list.
      needs.nodes.set(name, [...others, after.node]);
      needs.count++;
    }
    needs.manifests.add(manifest.node);
    needs.last = manifest.node;
  }
  return known.set(key, needs).nodes;
}

/** Each revlog's data file, if it has one, and its index. Reading them fails if they are shorter than the index says. */
export function listFiles(repo: Repo): StoreFile[] {
  const { store, state } = repo;
  store.doubt();
  const listed = new Set(store.layout.dataFiles());
  expectWork(listed.size * LISTING_WORK);
  const needed = new Map(neededNodes(repo));
  const indexes = [...listed].filter((name) => name.endsWith('.i')).sort();
  const files: StoreFile[] = [];
  for (const name of [...indexes, '00manifest.i', '00changelog.i']) {
    const index = new DiskFile(repo, name);
    const dataName = `${name.slice(0, -1)}d`;
    // After a rollback the store's list can lack a data file, so it is looked for beside any index that may have one.
    const data = index.size % ENTRY_SIZE === 0 || listed.has(dataName) ? new DiskFile(repo, dataName) : undefined;
    index.needs = { nodes: needed.get(name) ?? [], dataSize: data?.size ?? 0 };
    if (index.size === 0 && data?.size && index.inode !== undefined) throw cutShort(index.path);
    if (data?.size) files.push(data);
    if (index.size === 0) continue;
    files.push(index);
    needed.delete(name);
  }
  if (!state.stamp.isCurrent()) throw changedMeanwhile();
  const [missing] = needed.keys();
  if (missing) throw new HgwebError('corrupt', 'the store, or its fncache, lacks the history of a file', missing);
  return files;
}

/**
 * Each file after its header, which has one byte a character, read straight into chunks. With `isFramed`, a chunk
 * starts with the length of its rest, in 32 bits.
 */
export function* packFiles(
  { state }: Repo,
  files: readonly StoreFile[],
  headerOf: (file: StoreFile) => string,
  isFramed: boolean,
): Generator<Buffer> {
  const room = isFramed ? Uint32Array.BYTES_PER_ELEMENT : 0;
  let chunk = Buffer.allocUnsafeSlow(CHUNK.size);
  let at = room;
  let due = performance.now() + CHUNK.ms;
  function* flush(): Generator<Buffer> {
    // After a strip, a file may have grown back to its length with other bytes.
    state.changelog.assertIntact();
    if (isFramed) chunk.writeUInt32BE(at - room);
    yield chunk.subarray(0, at);
    // What is left of a chunk that was ended early is used for the next.
    chunk = chunk.length - at > CHUNK.size / 4 ? chunk.subarray(at) : Buffer.allocUnsafeSlow(CHUNK.size);
    at = room;
    due = performance.now() + CHUNK.ms;
  }
  for (const file of files) {
    const header = headerOf(file);
    if (at > room && (at + header.length > chunk.length || performance.now() > due)) yield* flush();
    at += chunk.write(header, at, 'latin1');
    for (let done = 0; done < file.size;) {
      if (at === chunk.length) yield* flush();
      const part = chunk.subarray(at, at + file.size - done);
      file.read(part, done);
      at += part.length;
      done += part.length;
    }
  }
  if (at > room) yield* flush();
}
