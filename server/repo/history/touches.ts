import { append } from '../../base/collections.js';
import { Cache } from '../../base/memory/cache.js';
import type { Path, Rev } from '../../base/text/bytes.js';
import type { Revlog } from '../../store/revlog.js';
import { parseReferences } from './changelog.js';

/* Which changesets touch a path, a block of revs at a time. Many files can be looked for at the cost of reading the block once. */

export const REVS_PER_BLOCK = 128;
const PATH_OVERHEAD = 128;
const REV_SIZE = 8;

interface TouchBlock {
  readonly revs: Map<Path, Rev[]>;
  size: number;
}

const blocks = new Cache<TouchBlock>((block) => block.size);
/** Held apart too, as one changeset may touch more files than the cache has room for. */
let latest: { key: string; block: WeakRef<TouchBlock> } | undefined;

/** The revs [first, end) of a block. The last one grows with the changelog. */
export function rangeOfBlock(changelog: Revlog, number: number): [first: Rev, end: Rev] {
  return [number * REVS_PER_BLOCK, Math.min((number + 1) * REVS_PER_BLOCK, changelog.index.length)];
}

function readBlock(changelog: Revlog, first: Rev, end: Rev): TouchBlock {
  const block: TouchBlock = { revs: new Map(), size: 0 };
  for (let rev = first; rev < end; rev++) {
    for (const path of parseReferences(changelog.text(rev, false))[1]) {
      block.size += REV_SIZE + path.length + (block.revs.has(path) ? 0 : PATH_OVERHEAD);
      append(block.revs, path, rev);
    }
  }
  return block;
}

/** For each path, the revs of a block that touch it, oldest first, and concealed ones too. */
export function touchesIn(changelog: Revlog, number: number): ReadonlyMap<Path, readonly Rev[]> {
  const [first, end] = rangeOfBlock(changelog, number);
  const key = `${changelog.id}:${first}:${end}`;
  let block = blocks.get(key) ?? (latest?.key === key ? latest.block.deref() : undefined);
  if (!block) {
    block = blocks.set(key, readBlock(changelog, first, end));
    if (!blocks.get(key)) latest = { key, block: new WeakRef(block) };
  }
  return block.revs;
}
