import { NODE_BYTES, type Node } from '../base/bytes.js';
import { HgwebError } from '../base/errors.js';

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
  /** The successor mends a rewrite of a public changeset. */
  readonly fixesDivergence: boolean;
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
    markers.push({ predecessor, successors, fixesDivergence: (file[at + layout.flags] & FIXES_DIVERGENCE) !== 0 });
    at += length;
  }
  return markers;
}
