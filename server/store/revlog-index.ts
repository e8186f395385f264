import { HgwebError } from '../base/errors.js';
import { EMPTY, NODE_BYTES, NULL_NODE, NULL_REV, type Node, type Rev } from '../base/text/bytes.js';
import { spend } from '../base/work/interrupt.js';
import {
  ENTRY_SIZE,
  FIELD,
  FLAGS_METADATA,
  GENERAL_DELTA,
  HEADER_SIZE,
  parseIndex,
  UNKNOWN_LENGTH,
} from './index-format.js';

export const CENSORED = 1 << 15;
export const EXTERNALLY_STORED = 1 << 13;
const HAS_METADATA = 1 << 11;
/** Whether the chunk is a snapshot, and four bits on how good a delta it is. */
const OF_THE_CHUNK = 0b11111 << 6;

const FIELD_WORK = 8;

const missingRev = (): HgwebError => new HgwebError('corrupt', 'the history names a revision that is missing');

/** Revs chained by the leading bits of their nodes. */
interface NodeTable {
  readonly shift: number;
  readonly first: Int32Array;
  readonly next: Int32Array;
}

/** The index of a revlog, read in place from one buffer. index-format.ts describes it. */
export class RevlogIndex {
  readonly length: number;
  readonly entries: Buffer;
  /** Finds the length of a text that its entry does not record. The `Revlog` that owns the index sets this. */
  measure: ((rev: Rev) => number) | undefined;
  private readonly view: DataView;
  private readonly generalDelta: boolean;
  private readonly flagsMetadata: boolean;
  /** Made on the first search. */
  private table: NodeTable | undefined;
  private earlierTable: NodeTable | undefined;

  constructor(file: Buffer = EMPTY) {
    const { flags, entries } = parseIndex(file);
    this.generalDelta = (flags & GENERAL_DELTA) !== 0;
    this.flagsMetadata = (flags & FLAGS_METADATA) !== 0;
    this.length = Math.floor(entries.length / ENTRY_SIZE);
    this.entries = entries.subarray(0, this.length * ENTRY_SIZE);
    this.view = new DataView(entries.buffer, entries.byteOffset, entries.length);
  }

  /** Every history walk reads fields through this method, so every walk can be interrupted. */
  private field(rev: Rev, offset: number): number {
    if (rev < 0 || rev >= this.length) throw missingRev();
    spend(FIELD_WORK);
    return this.view.getInt32(rev * ENTRY_SIZE + offset);
  }

  /** Rejects a forward pointer, which guarantees that every walk through a revlog ends. */
  private earlier(rev: Rev, offset: number): Rev {
    if (rev === NULL_REV) return NULL_REV;
    const other = this.field(rev, offset);
    if (other < NULL_REV || other >= rev) throw new HgwebError('corrupt', 'a revlog entry points ahead of itself');
    return other;
  }

  offset(rev: Rev): number {
    return rev === 0 ? 0 : (this.field(rev, 0) >>> 0) * 2 ** 16 + (this.field(rev, 4) >>> 16);
  }

  private allFlags(rev: Rev): number {
    return this.field(rev, FIELD.flags) >>> 16;
  }

  /** The flags that belong to the revision in any store, and so are exchanged with it. */
  flags(rev: Rev): number {
    return this.allFlags(rev) & ~(HAS_METADATA | OF_THE_CHUNK);
  }

  /** Whether a filelog's text may record a copy. Where no flag says so, a null first parent does. */
  mayBeCopy(rev: Rev): boolean {
    return this.flagsMetadata ? (this.allFlags(rev) & HAS_METADATA) !== 0 : this.p1(rev) === NULL_REV;
  }

  /** Both parents, ordered so that a reader without the metadata flag still detects a copy. */
  portableParents(rev: Rev): [Rev, Rev] {
    const p1 = this.p1(rev);
    const p2 = this.p2(rev);
    return this.flagsMetadata && p2 === NULL_REV && this.mayBeCopy(rev) ? [p2, p1] : [p1, p2];
  }

  storedLength(rev: Rev): number {
    return this.field(rev, FIELD.stored) >>> 0;
  }

  textLength(rev: Rev): number {
    const length = rev === NULL_REV ? 0 : this.field(rev, FIELD.size);
    if (length < UNKNOWN_LENGTH) throw new HgwebError('corrupt', 'a revlog entry has a negative length');
    return length === UNKNOWN_LENGTH && this.measure ? this.measure(rev) : length;
  }

  /** The rev that this one's chunk is a delta against; undefined if the chunk is a full text. */
  deltaBase(rev: Rev): Rev | undefined {
    if (this.field(rev, FIELD.base) === rev) return undefined;
    const base = this.earlier(rev, FIELD.base);
    if (!this.generalDelta) return rev - 1;
    return base === NULL_REV ? undefined : base;
  }

  linkrev(rev: Rev): Rev {
    return this.field(rev, FIELD.link);
  }

  p1(rev: Rev): Rev {
    return this.earlier(rev, FIELD.p1);
  }

  p2(rev: Rev): Rev {
    return this.earlier(rev, FIELD.p2);
  }

  /** The parents that are not null. */
  parents(rev: Rev): Rev[] {
    const p1 = this.p1(rev);
    const p2 = this.p2(rev);
    if (p2 === NULL_REV) return p1 === NULL_REV ? [] : [p1];
    return p1 === NULL_REV ? [p2] : [p1, p2];
  }

  node(rev: Rev): Node {
    if (rev === NULL_REV) return NULL_NODE;
    this.field(rev, FIELD.node);
    const at = rev * ENTRY_SIZE + FIELD.node;
    return this.entries.toString('hex', at, at + NODE_BYTES);
  }

  /** The node's first 32 bits, by which Mercurial's caches recognise a rev. */
  nodeStart(rev: Rev): number {
    return this.field(rev, FIELD.node) >>> 0;
  }

  copyNode(rev: Rev, target: Buffer, at: number): void {
    const from = rev * ENTRY_SIZE + FIELD.node;
    for (let i = 0; i < NODE_BYTES; i++) target[at + i] = rev === NULL_REV ? 0 : this.entries[from + i];
  }

  /** The first entries, without the file's header, which changes when an inline revlog is split. */
  firstEntries(count: number): Buffer {
    return this.entries.subarray(HEADER_SIZE, count * ENTRY_SIZE);
  }

  startsWithNodesOf(earlier: RevlogIndex): boolean {
    if (earlier.length > this.length) return false;
    for (let rev = 0; rev < earlier.length; rev++) if (this.node(rev) !== earlier.node(rev)) return false;
    return true;
  }

  /** Declares that this index extends `earlier`, so that the earlier node table can be reused. */
  continueFrom(earlier: RevlogIndex): void {
    this.earlierTable = earlier.table ?? earlier.earlierTable;
  }

  find(node: Node): Rev | undefined {
    return node === NULL_NODE ? NULL_REV : this.withPrefix(node, () => true, 1)[0];
  }

  /** As `find`, but scans from the end and builds no table, for an index that is searched only once. */
  findOnce(node: Node): Rev | undefined {
    const start = parseInt(node.slice(0, 8), 16);
    for (let rev = this.length - 1; rev >= 0; rev--)
      if (this.nodeStart(rev) === start && this.node(rev) === node) return rev;
    return undefined;
  }

  /** Up to `most` accepted revs whose nodes start with some lower-case hexadecimal digits. */
  withPrefix(prefix: string, accept: (rev: Rev) => boolean, most: number): Rev[] {
    const { shift, first, next } = (this.table ??= this.buildTable());
    const low = parseInt(prefix.slice(0, 8).padEnd(8, '0'), 16);
    const high = prefix.length >= 8 ? low : parseInt(prefix.padEnd(8, 'f'), 16);
    const found: Rev[] = [];
    for (let bucket = low >>> shift; bucket <= high >>> shift; bucket++) {
      for (let rev = first[bucket]; rev !== NULL_REV; rev = next[rev]) {
        const start = this.nodeStart(rev);
        if (start < low || start > high || !this.node(rev).startsWith(prefix) || !accept(rev)) continue;
        if (found.push(rev) === most) return found;
      }
    }
    return found;
  }

  private buildTable(): NodeTable {
    const shift = Math.clz32(this.length | 1);
    const earlier = this.earlierTable?.shift === shift ? this.earlierTable : undefined;
    const first = earlier?.first.slice() ?? new Int32Array(2 ** (32 - shift)).fill(NULL_REV);
    const next = new Int32Array(this.length);
    if (earlier) next.set(earlier.next);
    for (let rev = earlier?.next.length ?? 0; rev < this.length; rev++) {
      const bucket = this.nodeStart(rev) >>> shift;
      next[rev] = first[bucket];
      first[bucket] = rev;
    }
    this.earlierTable = undefined;
    return { shift, first, next };
  }
}
