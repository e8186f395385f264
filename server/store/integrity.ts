import type { DiskPath } from '../base/disk/files.js';
import { HgwebError } from '../base/errors.js';
import { EMPTY, shortNode, type Node } from '../base/text/bytes.js';
import { ENTRY_SIZE, FIELD, HEADER_SIZE, isInline, isVersion0, V0_ENTRY_SIZE, V0_FIELD } from './index-format.js';

/* Checks that a revlog's files are as long as its index says, and contain the nodes that they should. */

interface EntryLayout {
  readonly size: number;
  readonly storedAt: number;
  readonly nodeAt: number;
  readonly inline: boolean;
}

function layoutOf(header: Buffer): EntryLayout {
  if (isVersion0(header))
    return { size: V0_ENTRY_SIZE, storedAt: V0_FIELD.stored, nodeAt: V0_FIELD.node, inline: false };
  return { size: ENTRY_SIZE, storedAt: FIELD.stored, nodeAt: FIELD.node, inline: isInline(header) };
}

export function cutShort(index: DiskPath): HgwebError {
  return new HgwebError('corrupt', 'a revlog is cut short', index.toString());
}

/** Checks an index file as it is read, piece by piece. */
export class IndexCheck {
  private layout: EntryLayout | undefined;
  /** The start of an entry that the last piece ended in, and how much of an inline chunk is still to come. */
  private begun = EMPTY;
  private skipped = 0;
  private stored = 0;
  /** The needed nodes that have not been seen yet, by their first 32 bits. */
  private readonly lacking = new Map<number, Node>();
  /** A bit for the first byte of each needed node, modulo 32, which rules most entries out. */
  private readonly sieve: number = 0;

  constructor(
    private readonly path: DiskPath,
    private readonly dataSize: number,
    needed: Iterable<Node>,
  ) {
    for (const node of needed) {
      const start = parseInt(node.slice(0, 8), 16);
      this.lacking.set(start, node);
      this.sieve |= 1 << (start >>> 24);
    }
  }

  /** The loop covers every entry of a store, but seldom runs long enough to be optimised, so it avoids calls. */
  feed(piece: Buffer): void {
    const bytes = this.begun.length > 0 ? Buffer.concat([this.begun, piece]) : piece;
    if (bytes.length >= HEADER_SIZE) this.layout ??= layoutOf(bytes);
    const { size, storedAt, nodeAt, inline } = this.layout ?? layoutOf(bytes);
    const { sieve } = this;
    const last = bytes.length - size;
    let { skipped: at, stored } = this;
    while (at <= last) {
      const field = at + storedAt;
      const length = bytes[field] * 2 ** 24 + ((bytes[field + 1] << 16) | (bytes[field + 2] << 8) | bytes[field + 3]);
      if ((sieve >> bytes[at + nodeAt]) & 1) this.lacking.delete(bytes.readUInt32BE(at + nodeAt));
      stored += length;
      at += inline ? size + length : size;
    }
    this.stored = stored;
    this.begun = at < bytes.length ? Buffer.from(bytes.subarray(at)) : EMPTY;
    this.skipped = Math.max(0, at - bytes.length);
  }

  /** Throws if the index ended within an entry or a chunk, the data file is too short, or a needed node is missing. */
  end(): void {
    if (this.begun.length > 0 || this.skipped > 0 || (!this.layout?.inline && this.dataSize < this.stored))
      throw cutShort(this.path);
    const [node] = this.lacking.values();
    if (node) throw new HgwebError('corrupt', `the store lacks revision ${shortNode(node)}`, this.path.toString());
  }
}
