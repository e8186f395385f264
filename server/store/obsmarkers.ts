import { HgwebError } from '../base/errors.js';
import { NODE_BYTES, type Node } from '../base/text/bytes.js';
import type { HgDate } from '../base/text/dates.js';
import { cut } from '../base/text/text.js';
import { expectWork } from '../base/work/interrupt.js';

/*
 * The obsstore is a version byte and then markers, big-endian.
 *
 * Version 0: successor count (1), metadata length (4), flags (1), predecessor (20),
 *            successors (20 each), metadata as "key:value" parted by NUL.
 * Version 1: marker length (4), date (8, a double), zone (2), flags (2), successor count (1),
 *            parent count (1; 3 means not recorded), metadata count (1), predecessor, successors,
 *            parents, a pair of one-byte lengths for each metadata item, the keys and values.
 */
export interface Marker {
  readonly predecessor: Node;
  /** None if the changeset was pruned. */
  readonly successors: readonly Node[];
  /** The successor fixes a phase divergence: a rewrite of a public changeset. */
  readonly fixesDivergence: boolean;
  /** Its bytes, and the file's version, from which `detailsOf` reads the rest. */
  readonly stored: Buffer;
  readonly version: number;
}

export interface MarkerDetails {
  readonly date: HgDate;
  /** With one byte a character; among them `user` and `operation`. */
  readonly metadata: ReadonlyMap<string, string>;
}

const LAYOUTS = [
  {
    count: 0,
    flags: 5,
    nodes: 6,
    length: (b: Buffer, at: number) => 6 + NODE_BYTES * (1 + b[at]) + b.readUInt32BE(at + 1),
  },
  { count: 16, flags: 15, nodes: 19, length: (b: Buffer, at: number) => b.readUInt32BE(at) },
];
const FIXES_DIVERGENCE = 1;

export function parseMarkers(file: Buffer): Marker[] {
  if (file.length === 0) return [];
  expectWork(file.length);
  const layout = LAYOUTS.at(file[0]);
  const damaged = (): HgwebError => new HgwebError('corrupt', 'the obsolescence markers are damaged');
  if (!layout) throw damaged();
  const markers: Marker[] = [];
  for (let at = 1; at < file.length;) {
    if (at + layout.nodes > file.length) throw damaged();
    const length = layout.length(file, at);
    const count = 1 + file[at + layout.count];
    if (length < layout.nodes + count * NODE_BYTES || at + length > file.length) throw damaged();
    const first = at + layout.nodes;
    const [predecessor, ...successors] = Array.from({ length: count }, (_, i) =>
      file.toString('hex', first + i * NODE_BYTES, first + (i + 1) * NODE_BYTES),
    );
    markers.push({
      predecessor,
      successors,
      fixesDivergence: (file[at + layout.flags] & FIXES_DIVERGENCE) !== 0,
      stored: file.subarray(at, at + length),
      version: file[0],
    });
    at += length;
  }
  return markers;
}

const VERSION_1 = { date: 4, zone: 12, parentCount: 17, metadataCount: 18 };
const NO_PARENTS = 3;

export function detailsOf({ stored, version, successors }: Marker): MarkerDetails {
  const nodesEnd = LAYOUTS[version].nodes + (1 + successors.length) * NODE_BYTES;
  if (version === 0) {
    const items = stored
      .toString('latin1', nodesEnd)
      .split('\0')
      .map((item) => cut(item, ':'));
    const metadata = new Map(items.map(([key, value = '']) => [key, value]));
    const [seconds = 0, offset = 0] = metadata.get('date')?.split(' ').map(Number) ?? [];
    return { date: [seconds, offset], metadata };
  }
  const lengthsAt = nodesEnd + (stored[VERSION_1.parentCount] % NO_PARENTS) * NODE_BYTES;
  const lengths = stored.subarray(lengthsAt, lengthsAt + 2 * stored[VERSION_1.metadataCount]);
  const metadata = new Map<string, string>();
  for (let i = 0, at = lengthsAt + lengths.length; i + 1 < lengths.length; i += 2) {
    const valueAt = at + lengths[i];
    metadata.set(stored.toString('latin1', at, valueAt), stored.toString('latin1', valueAt, valueAt + lengths[i + 1]));
    at = valueAt + lengths[i + 1];
  }
  return { date: [stored.readDoubleBE(VERSION_1.date), stored.readInt16BE(VERSION_1.zone) * 60], metadata };
}
