import { createHash, hash, type Hash } from 'node:crypto';
import { readRange, type DiskPath } from '../base/disk/files.js';
import { FileSnapshot } from '../base/disk/snapshot.js';
import { hasCode, HgwebError, Rewritten } from '../base/errors.js';
import { expectMemory, noteGarbage } from '../base/memory/budget.js';
import { uniqueId } from '../base/memory/cache.js';
import type { Slot } from '../base/memory/ring.js';
import { CHUNK_SIZE } from '../base/streams/chunks.js';
import { EMPTY, NODE_BYTES, NULL_REV, type Node, type Rev } from '../base/text/bytes.js';
import { checkpoint, expectWork } from '../base/work/interrupt.js';
import { resources } from '../base/work/resources.js';
import { revisionTooLarge, unpackChunk, unpackPieces } from './chunk.js';
import { DataFile } from './data-file.js';
import { patchPieces } from './delta-stream.js';
import { IndexFile } from './index-file.js';
import { ENTRY_SIZE } from './index-format.js';
import type { RevlogIndex } from './revlog-index.js';
import { borrowText, buildText, cacheText } from './texts/chain.js';
import { TextLengths } from './texts/lengths.js';
import { cutShort } from './integrity.js';

export interface RevlogFiles {
  readonly index: DiskPath;
  data(): DiskPath;
  /** The most bytes that one revision may decompress to. */
  readonly limit: number;
}

/** Data is read a page at a time, as neighbouring chunks are usually wanted together. */
const PAGE_SIZE = 32 << 10;
/** A text above this size is read piece by piece where its reader allows. */
export const LARGE_TEXT = 4 << 20;
/** Each link of a chain that is read piece by piece takes room on the stack; a longer one is built whole. */
const LONGEST_STREAMED_CHAIN = 200;
/** How many bytes of a text are copied and hashed for one unit of work. */
export const COPIED_AT_ONCE = 3;
/** Copies in memory while a text is built: the stored chunk, two in the decoder, the delta base and the result. */
const COPIES_OF_A_TEXT = 5;
const SHORT_TEXT = 32 << 10;
const scratch = Buffer.allocUnsafeSlow(2 * NODE_BYTES + SHORT_TEXT);
/** A merge and its parents. */
const EXCERPTS_REMEMBERED = 3;

/** Identifies the revlog that something was derived from, without keeping that revlog in memory. */
export type RevlogIdentity = Pick<Revlog, 'id' | 'snapshot'>;

/** One state of a revlog on disk. When a file changes, the revlog is opened again as a new object. */
export class Revlog {
  readonly index: RevlogIndex;
  /** Stays the same while both files only grow, so data cached by id and rev survives a push, but not a repair. */
  readonly id: number;
  /** As `id`, but an object: a WeakMap key for data that lives as long as the revlog is open. */
  readonly lineage: object;
  /** Unique to this state. A later state has a higher number. */
  readonly version = uniqueId();
  /** Its index and its data file, as they were when it was opened. */
  readonly snapshot = new FileSnapshot();
  /** The cache key of its pages, deltas and texts. It is inherited like `id`, but replaced when damage is found. */
  cacheId: number;
  private readonly indexFile: IndexFile;
  private readonly inline: Buffer | undefined;
  private readonly data: DataFile | undefined;
  private excerpted: readonly Rev[] = [];
  private lengths: TextLengths | undefined;
  private verified: Uint8Array | undefined;
  private page: { number: number; slot: Slot | undefined } | undefined;

  /** Reads at most `most` bytes of the index, and reuses what it can of a `previous` state. */
  constructor(
    readonly files: RevlogFiles,
    previous?: Revlog,
    most = Infinity,
  ) {
    const indexFile = (this.indexFile = new IndexFile(files.index, this.snapshot, previous?.indexFile, most));
    this.index = indexFile.index;
    if (indexFile.isVersion0) this.index.measure = (rev) => this.measure(rev);
    this.inline = indexFile.inline;
    const hasData = !this.inline && this.index.length > 0;
    const previousData = indexFile.continues ? previous?.data : undefined;
    const data = hasData ? new DataFile(files.data(), this.snapshot, previousData) : undefined;
    this.data = data;

    const continued = indexFile.continues && (!previous?.data || data?.continues) ? previous : undefined;
    this.id = continued?.id ?? uniqueId();
    this.lineage = continued?.lineage ?? {};
    this.cacheId = continued?.cacheId ?? uniqueId();
  }

  get identity(): RevlogIdentity {
    return { id: this.id, snapshot: this.snapshot };
  }

  /** Whether data derived from an earlier revlog is valid for this one. Ids differ if the earlier one was evicted. */
  continues(earlier: RevlogIdentity): boolean {
    if (earlier.id === this.id) return true;
    if (earlier.snapshot.key !== this.snapshot.key) return false;
    this.markAllRead();
    return this.snapshot.isCurrent();
  }

  /** Whether the index on disk still starts with this state: it may have grown, but was not stripped. */
  isIntact(): boolean {
    return this.indexFile.isIntact();
  }

  assertIntact(): void {
    if (!this.isIntact()) throw new Rewritten();
  }

  /** The memory that this object holds, with its node table. */
  get footprint(): number {
    return this.index.entries.length * 1.2 + (this.inline?.length ?? 0) + 2500;
  }

  /** After a strip, the same offset may hold another revision, so each read is followed by a check for a strip. */
  private readData(start: number, length: number): Buffer {
    const bytes = this.data?.read(start, length) ?? EMPTY;
    this.assertIntact();
    return bytes;
  }

  /** A copy of some bytes of one page, or of as many as the file has. A cached page that is too short is read again. */
  private fromPage(number: number, start: number, end: number): Buffer {
    const { ring } = resources().cache;
    const key = (): string => `page ${this.cacheId}:${this.version}:${number}`;
    if (this.page?.number !== number) this.page = { number, slot: ring.get(key()) };
    const known = this.page.slot?.borrow(start, end);
    if (known?.length === end - start) return Buffer.from(known);
    const page = this.readData(number * PAGE_SIZE, PAGE_SIZE);
    this.page = { number, slot: ring.set(key(), page) };
    return page.subarray(start, end);
  }

  private stored(rev: Rev): Buffer {
    const length = this.index.storedLength(rev);
    const start = this.index.offset(rev);
    if (length > this.files.limit + 1) throw revisionTooLarge();
    const number = Math.floor(start / PAGE_SIZE);
    const within = start - number * PAGE_SIZE;
    let bytes: Buffer;
    if (this.inline) {
      const at = start + (rev + 1) * ENTRY_SIZE;
      bytes = this.inline.subarray(at, at + length);
    } else if (within + length > PAGE_SIZE) {
      bytes = this.readData(start, length);
    } else {
      bytes = this.fromPage(number, within, within + length);
    }
    if (bytes.length < length) throw cutShort(this.files.index);
    return bytes;
  }

  private *storedPieces(rev: Rev): Generator<Buffer, void, void> {
    const length = this.index.storedLength(rev);
    if (this.inline || length <= CHUNK_SIZE) return yield this.stored(rev);
    for (let at = 0; at < length; at += CHUNK_SIZE) {
      const wanted = Math.min(CHUNK_SIZE, length - at);
      const piece = this.readData(this.index.offset(rev) + at, wanted);
      if (piece.length < wanted) throw cutShort(this.files.index);
      yield piece;
    }
  }

  /** The stored chunks of the first `count` revisions, in order and read from disk. */
  *firstChunks(count: number): Generator<Buffer, void, void> {
    const { index, data } = this;
    if (!data) {
      for (let rev = 0; rev < count; rev++) yield this.stored(rev);
      return;
    }
    const end = index.offset(count - 1) + index.storedLength(count - 1);
    for (let at = 0; at < end; at += CHUNK_SIZE) {
      checkpoint();
      const wanted = Math.min(CHUNK_SIZE, end - at);
      const piece = readRange(data.path, at, wanted);
      if (piece?.length === wanted) yield piece;
      else throw this.isIntact() ? cutShort(this.files.index) : new Rewritten();
    }
  }

  /** Records every chunk as read, for adopting data that another thread or an earlier revlog derived from them. */
  markAllRead(): void {
    this.data?.markAllRead();
  }

  /** As `text`, piece by piece, so that a large one is never whole in memory. */
  *pieces(rev: Rev): Generator<Buffer, void, void> {
    const { index } = this;
    const size = index.textLength(rev);
    if (size > this.files.limit) throw revisionTooLarge();
    expectWork(size);
    const chain: Rev[] = [];
    for (let at: Rev | undefined = rev; size > LARGE_TEXT && at !== undefined; at = index.deltaBase(at)) chain.push(at);
    if (chain.length === 0 || chain.length > LONGEST_STREAMED_CHAIN) return yield this.text(rev, false);

    chain.reverse();
    let text = unpackPieces(this.storedPieces(chain[0]));
    for (let i = 1; i < chain.length; i++) {
      text = patchPieces(text, index.textLength(chain[i - 1]), unpackPieces(this.storedPieces(chain[i])));
    }
    let length = 0;
    for (const piece of text) {
      length += piece.length;
      if (length > size) break;
      yield piece;
    }
    if (length !== size) throw this.wrongLength();
  }

  wrongLength(): HgwebError {
    return new HgwebError('corrupt', 'a stored revision has the wrong length', this.files.index.toString());
  }

  /** The rev's delta, or its full text if `index.deltaBase` is undefined. */
  chunk(rev: Rev): Buffer {
    return this.unpack(rev, this.index.textLength(rev));
  }

  private measure(rev: Rev): number {
    this.lengths ??= new TextLengths(this.index, (at) => this.unpack(at));
    return this.lengths.of(rev);
  }

  private unpack(rev: Rev, likelyLength?: number): Buffer {
    checkpoint();
    expectWork(this.index.storedLength(rev));
    try {
      return unpackChunk(this.stored(rev), this.files.limit, likelyLength);
    } catch (error) {
      throw this.invalidatingOn(error);
    }
  }

  /** Drops the cached bytes after damage, which may be repaired with no change to the index, as in a copy under way. */
  private invalidatingOn(error: unknown): unknown {
    if (!hasCode(error, 'corrupt')) return error;
    this.cacheId = uniqueId();
    this.page = undefined;
    this.lengths = undefined;
    this.data?.markDamaged();
    return error;
  }

  private expectText(rev: Rev): void {
    const size = this.index.textLength(rev);
    expectWork(size / COPIED_AT_ONCE);
    expectMemory(size * COPIES_OF_A_TEXT);
    noteGarbage(size);
  }

  /** The full text, metadata included. With `keep` off it is not cached, as for a bulk read. */
  text(rev: Rev, keep = true): Buffer {
    const known = this.cachedText(rev);
    this.expectText(rev);
    return known ? Buffer.from(known) : this.build(rev, keep);
  }

  /** The part of the text that `choose` picks. This avoids copying the whole text. */
  excerpt(rev: Rev, choose: (text: Buffer) => [start: number, end: number]): { start: number; bytes: Buffer } {
    const text = this.cachedText(rev) ?? this.buildForExcerpt(rev);
    const [start, end] = choose(text);
    expectWork(end - start);
    return { start, bytes: Buffer.from(text.subarray(start, end)) };
  }

  /** A text with a short chain is not worth caching for one excerpt, but a second excerpt suggests thousands more. */
  private buildForExcerpt(rev: Rev): Buffer {
    this.expectText(rev);
    const text = this.build(rev, true);
    if (this.excerpted.includes(rev)) cacheText(this, rev, text);
    else this.excerpted = [rev, ...this.excerpted.slice(0, EXCERPTS_REMEMBERED - 1)];
    return text;
  }

  /** The result is borrowed: it is valid only until the cache is next used. */
  private cachedText(rev: Rev): Buffer | undefined {
    if (rev === NULL_REV) return EMPTY;
    if (this.index.textLength(rev) > this.files.limit) throw revisionTooLarge();
    return borrowText(this, rev);
  }

  private build(rev: Rev, keep: boolean): Buffer {
    try {
      return buildText(this, rev, keep);
    } catch (error) {
      throw this.invalidatingOn(error);
    }
  }

  /** A node is the SHA-1 of the parents' nodes, lesser first, and the text. Returns the hash after the parents. */
  startHash(rev: Rev): Hash {
    const { index } = this;
    const parents = [index.node(index.p1(rev)), index.node(index.p2(rev))].sort().join('');
    return createHash('sha1').update(parents, 'hex');
  }

  /** Creating a hash object costs several times as much as hashing a changeset, so this hashes a copy in one call. */
  private hashOfShort(rev: Rev, text: Buffer): Node {
    const { index } = this;
    const [p1, p2] = [index.p1(rev), index.p2(rev)];
    const isFirstLesser = p1 === NULL_REV || (p2 !== NULL_REV && index.node(p1) < index.node(p2));
    index.copyNode(isFirstLesser ? p1 : p2, scratch, 0);
    index.copyNode(isFirstLesser ? p2 : p1, scratch, NODE_BYTES);
    scratch.set(text, 2 * NODE_BYTES);
    return hash('sha1', scratch.subarray(0, 2 * NODE_BYTES + text.length));
  }

  assertHash(rev: Rev, whole: Hash): void {
    this.assertNode(rev, whole.digest('hex'));
  }

  private assertNode(rev: Rev, node: Node): void {
    if (node === this.index.node(rev)) return;
    const place = `${this.files.index.toString()}, rev ${rev}`;
    throw this.invalidatingOn(new HgwebError('corrupt', 'a stored revision does not match its hash', place));
  }

  /** Throws unless the result of `text` for a rev matches its hash. */
  verify(rev: Rev, text: Buffer): void {
    if (this.verified?.[rev]) return;
    if (text.length > SHORT_TEXT) this.assertHash(rev, this.startHash(rev).update(text));
    else this.assertNode(rev, this.hashOfShort(rev, text));
    // A data file on disk may still change, but an inline revlog is all in memory.
    if (this.inline) (this.verified ??= new Uint8Array(this.index.length))[rev] = 1;
  }
}
