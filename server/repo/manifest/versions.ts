import { NODE_BYTES, type Node } from '../../base/text/bytes.js';
import { sectionOf, type NextSection, type Section } from '../indexes/flat.js';
import type { FileFlags } from './manifest-text.js';

/** The state of a path that a manifest lacks. No version has this number. */
export const ABSENT = 0;

/** A node, and the place of its flags in `FLAGS`. */
const VERSION_BYTES = NODE_BYTES + 1;
const PAGE_BYTES = 2048 * VERSION_BYTES;
const FLAGS: readonly FileFlags[] = ['', 'x', 'l'];

/** Nodes and flags by number. */
export class Versions {
  addedBytes = 0;
  private readonly flat: Buffer;
  private readonly pages: Buffer[] = [];

  constructor(next: NextSection) {
    this.flat = next();
  }

  private bytesOf(version: number): Buffer {
    const past = (version - 1) * VERSION_BYTES - this.flat.length;
    return past < 0 ? this.flat : (this.pages[Math.floor(past / PAGE_BYTES)] ??= Buffer.alloc(PAGE_BYTES));
  }

  private startOf(version: number): number {
    const start = (version - 1) * VERSION_BYTES;
    return start < this.flat.length ? start : (start - this.flat.length) % PAGE_BYTES;
  }

  /** One of the `likely` versions if it is the same, and otherwise a new one. Undefined if the node is not one. */
  add(node: Node, flags: FileFlags, likely: readonly number[]): number | undefined {
    const version = (this.flat.length + this.addedBytes) / VERSION_BYTES + 1;
    const [page, at] = [this.bytesOf(version), this.startOf(version)];
    page[at + NODE_BYTES] = FLAGS.indexOf(flags);
    if (page.write(node, at, NODE_BYTES, 'hex') !== NODE_BYTES) return undefined;
    const known = likely.find((other) => this.equal(version, other));
    if (known === undefined) this.addedBytes += VERSION_BYTES;
    return known ?? version;
  }

  node(version: number): Node {
    const at = this.startOf(version);
    return this.bytesOf(version).toString('hex', at, at + NODE_BYTES);
  }

  flags(version: number): FileFlags {
    return FLAGS[this.bytesOf(version)[this.startOf(version) + NODE_BYTES]];
  }

  equal(a: number, b: number): boolean {
    if (a === b || a === ABSENT || b === ABSENT) return a === b;
    const first = this.bytesOf(a);
    const second = this.bytesOf(b);
    for (let i = this.startOf(a), j = this.startOf(b), end = i + VERSION_BYTES; i < end; i++, j++)
      if (first[i] !== second[j]) return false;
    return true;
  }

  section(): Section {
    const added = this.pages.map((page, i) => page.subarray(0, this.addedBytes - i * PAGE_BYTES));
    return sectionOf([this.flat, ...added]);
  }
}
