import { HgwebError } from '../base/errors.js';
import { NODE_BYTES, NULL_NODE, NULL_REV } from '../base/text/bytes.js';
import { checkpoint } from '../base/work/interrupt.js';

/*
 * A version 1 index is a row of 64-byte entries, big-endian:
 *
 *   0  offset of the chunk in the data (48 bits); in entry 0, the first 32 are the file's header
 *   6  flags
 *   8  length of the stored chunk
 *   12 length of the full text
 *   16 the delta's base (generaldelta), or where the chain starts; itself for a full text
 *   20 linkrev
 *   24 first parent
 *   28 second parent
 *   32 node, padded to 32 bytes
 *
 * The header holds flags (16 bits) and the version (16 bits). In an inline revlog each entry is
 * followed by its chunk. With delta info, an entry's lesser flags describe its chunk, and in a
 * filelog one says that its text starts with metadata.
 */
export const ENTRY_SIZE = 64;
export const FIELD = { flags: 6, stored: 8, size: 12, base: 16, link: 20, p1: 24, p2: 28, node: 32 } as const;
export const HEADER_SIZE = 4;
const INLINE = 1;
export const GENERAL_DELTA = 2;
export const FLAGS_METADATA = 4;
const DELTA_INFO = 8;
const KNOWN_FEATURES = INLINE | GENERAL_DELTA | FLAGS_METADATA | DELTA_INFO;

/*
 * Mercurial writes version 0 where `.hg/requires` is missing, and tells each file's version by its header. There are no
 * flags, no inline data and no text lengths, and the first entry's offset of zero is the header. An entry has 76 bytes:
 *
 *   0  offset of the chunk in the data
 *   4  length of the stored chunk
 *   8  where the delta chain starts
 *   12 linkrev
 *   16 first parent's node
 *   36 second parent's node
 *   56 node
 */
export const V0_ENTRY_SIZE = 76;
export const V0_FIELD = { offset: 0, stored: 4, base: 8, link: 12, p1: 16, p2: 36, node: 56 } as const;
/** Stands for an unknown text length, as in Mercurial. */
export const UNKNOWN_LENGTH = -1;

/** The node of an empty text with no parents. */
const EMPTY_ROOT = 'b80de5d138758541c5f05265ad144ab9fa86d1db';

const damaged = (): HgwebError => new HgwebError('corrupt', 'a revlog is damaged, or is not of version 0 or 1');

export function isVersion0(file: Buffer): boolean {
  return file.length >= HEADER_SIZE && file.readUInt32BE(0) === 0;
}

export function isInline(file: Buffer): boolean {
  return file.length >= HEADER_SIZE && (file.readUInt16BE(0) & INLINE) !== 0;
}

/** The entries of an inline file without their chunks, up to the last that is whole. */
function withoutChunks(file: Buffer): Buffer {
  const starts: number[] = [];
  for (let at = 0; at + ENTRY_SIZE <= file.length;) {
    starts.push(at);
    at += ENTRY_SIZE + file.readUInt32BE(at + FIELD.stored);
  }
  const entries = Buffer.allocUnsafeSlow(starts.length * ENTRY_SIZE);
  starts.forEach((at, rev) => file.copy(entries, rev * ENTRY_SIZE, at, at + ENTRY_SIZE));
  return entries;
}

/** Damage can zero any header, so this rejects anything that Mercurial would not have written. */
function fromVersion0(file: Buffer): Buffer {
  const count = Math.floor(file.length / V0_ENTRY_SIZE);
  const startsEmpty = count > 0 && file.readUInt32BE(V0_FIELD.stored) === 0;
  if (count === 0 || (startsEmpty && file.toString('hex', V0_FIELD.node, V0_ENTRY_SIZE) !== EMPTY_ROOT))
    throw damaged();
  const entries = Buffer.alloc(count * ENTRY_SIZE);
  const revs = new Map([[NULL_NODE, NULL_REV]]);
  for (let rev = 0, offset = 0; rev < count; rev++) {
    checkpoint();
    const [from, to] = [file.subarray(rev * V0_ENTRY_SIZE), entries.subarray(rev * ENTRY_SIZE)];
    const [p1, p2, node] = [V0_FIELD.p1, V0_FIELD.p2, V0_FIELD.node].map((at) =>
      from.toString('hex', at, at + NODE_BYTES),
    );
    const [first, second] = [revs.get(p1), revs.get(p2)];
    const isSound = from.readUInt32BE(V0_FIELD.offset) === offset && from.readUInt32BE(V0_FIELD.base) <= rev;
    if (!isSound || first === undefined || second === undefined) throw damaged();
    to.writeUIntBE(offset, 0, FIELD.flags);
    for (const name of ['stored', 'base', 'link'] as const)
      to.writeInt32BE(from.readInt32BE(V0_FIELD[name]), FIELD[name]);
    to.writeInt32BE(UNKNOWN_LENGTH, FIELD.size);
    to.writeInt32BE(first, FIELD.p1);
    to.writeInt32BE(second, FIELD.p2);
    to.write(node, FIELD.node, 'hex');
    revs.set(node, rev);
    offset += from.readUInt32BE(V0_FIELD.stored);
  }
  return entries;
}

/** An index file's header flags, and its entries as an array in the format of version 1. */
export function parseIndex(file: Buffer): { flags: number; entries: Buffer } {
  if (file.length < HEADER_SIZE) return { flags: 0, entries: file };
  if (isVersion0(file)) return { flags: 0, entries: fromVersion0(file) };
  const flags = file.readUInt16BE(0);
  if (file.readUInt16BE(2) !== 1 || flags > KNOWN_FEATURES) throw damaged();
  return { flags, entries: flags & INLINE ? withoutChunks(file) : file };
}
