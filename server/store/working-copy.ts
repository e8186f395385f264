import { join } from 'node:path';
import { readRange } from '../base/disk/files.js';
import { hasCode } from '../base/errors.js';
import { EMPTY, NODE_BYTES, NULL_NODE, type Node } from '../base/text/bytes.js';
import type { Layout } from './layout.js';

/*
 * The dirstate starts with the working copy's two parents. In version 1 each has 20 bytes. Version 2 has its name
 * first, and pads each to 32 bytes.
 */
const VERSION_2 = 'dirstate-v2\n';
const PADDED_NODE = 32;

export const dirstateOf = ({ own }: Layout): string => join(own, 'dirstate');

/** Both are null if nothing is checked out. Empty if the dirstate is unreadable, as the server can do without it. */
export function readWorkingParents(layout: Layout): Node[] {
  let start: Buffer;
  try {
    start = readRange(dirstateOf(layout), 0, VERSION_2.length + 2 * PADDED_NODE) ?? EMPTY;
  } catch (error) {
    if (hasCode(error, 'unreadable')) return [];
    throw error;
  }
  if (start.length === 0) return [NULL_NODE, NULL_NODE];
  const isVersion2 = start.toString('latin1').startsWith(VERSION_2);
  const places = isVersion2 ? [VERSION_2.length, VERSION_2.length + PADDED_NODE] : [0, NODE_BYTES];
  return places.map((at) => start.toString('hex', at, at + NODE_BYTES));
}
