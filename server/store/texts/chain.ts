import type { Rev } from '../../base/text/bytes.js';
import { resources } from '../../base/work/resources.js';
import { applyDeltas } from '../delta.js';
import type { RevlogIndex } from '../revlog-index.js';

/* Builds a text from its delta chain, and caches the parts that neighbouring revs will need too. */

/** A text whose rev is a multiple of this is a waypoint. It is cached, so that its neighbours' chains are short. */
const WAYPOINT_SPACING = 32;
/** A text that needs at most this many deltas is cheap to rebuild, and not worth caching. */
const SHORT_CHAIN = 16;
/** Beyond this many links, the cache is checked only at waypoints and at the chain's start: more would not pay. */
const NEAR_LINKS = 4;
/** A merge has three manifests. If each took more of a ring than this, they would evict each other. */
const LARGEST_SHARE = 1 / 4;

export interface ChainSource {
  readonly index: RevlogIndex;
  /** The cache key of its deltas and texts. */
  readonly cacheId: number;
  chunk(rev: Rev): Buffer;
  wrongLength(): Error;
}

const keyOf = ({ cacheId }: ChainSource, rev: Rev): string => `${cacheId}:${rev}`;
const deltaKeyOf = (source: ChainSource, rev: Rev): string => `delta ${keyOf(source, rev)}`;

function borrow(key: string): Buffer | undefined {
  const { ring, oversized } = resources().cache;
  return ring.get(key)?.borrow() ?? oversized.get(key);
}

function remember(key: string, bytes: Buffer): Buffer {
  const { ring, oversized } = resources().cache;
  if (bytes.length > ring.size * LARGEST_SHARE || !ring.set(key, bytes)) oversized.set(key, bytes);
  return bytes;
}

/** The result is valid only until the cache is next used. */
export function borrowText(source: ChainSource, rev: Rev): Buffer | undefined {
  const key = keyOf(source, rev);
  return resources().cache.recent.get(key)?.borrow() ?? borrow(key);
}

export function cacheText(source: ChainSource, rev: Rev, text: Buffer): void {
  remember(keyOf(source, rev), text);
}

/** As `borrowText`. Starting a decoder costs far more than a small delta, and neighbouring revs share most deltas. */
export function borrowDelta(source: ChainSource, rev: Rev): Buffer {
  const key = deltaKeyOf(source, rev);
  return borrow(key) ?? remember(key, source.chunk(rev));
}

/** As `borrowDelta`, but the result stays valid. */
function ownDelta(source: ChainSource, rev: Rev): Buffer {
  const key = deltaKeyOf(source, rev);
  const known = borrow(key);
  return known ? Buffer.from(known) : remember(key, source.chunk(rev));
}

function checked(source: ChainSource, rev: Rev, text: Buffer): Buffer {
  if (text.length !== source.index.textLength(rev)) throw source.wrongLength();
  return text;
}

/** With `keep` off, nothing is added to the cache. */
export function buildText(source: ChainSource, rev: Rev, keep: boolean): Buffer {
  const { index } = source;
  const chain: Rev[] = [];
  const deltas: Buffer[] = [];
  let text: Buffer | undefined;
  // The deltas are read first, since reading may overwrite a text that is borrowed from the cache.
  for (let at = rev; !text;) {
    const base = index.deltaBase(at);
    if (base === undefined) {
      text = checked(source, at, source.chunk(at));
      if (keep) cacheText(source, at, text);
      break;
    }
    chain.push(at);
    deltas.push(keep ? ownDelta(source, at) : source.chunk(at));
    at = base;
    const mayBeCached = chain.length < NEAR_LINKS || at % WAYPOINT_SPACING === 0 || index.deltaBase(at) === undefined;
    if (mayBeCached) text = borrowText(source, at);
  }
  if (chain.length === 0) return text;

  chain.reverse();
  deltas.reverse();
  const advance = (from: Buffer, start: number, end: number): Buffer =>
    checked(source, chain[end - 1], applyDeltas(from, deltas.slice(start, end)));
  if (!keep) return advance(text, 0, chain.length);

  const waypoint = chain.findLastIndex((at) => at % WAYPOINT_SPACING === 0) + 1;
  const start = waypoint > SHORT_CHAIN ? waypoint : 0;
  if (start > 0) cacheText(source, chain[start - 1], (text = advance(text, 0, start)));
  if (start === chain.length) return text;
  text = advance(text, start, chain.length);
  // A diff next asks for this text's child, which is usually one delta away.
  const { recent } = resources().cache;
  if (text.length <= recent.size * LARGEST_SHARE) recent.set(keyOf(source, rev), text);
  else if (chain.length - start > SHORT_CHAIN) cacheText(source, rev, text);
  return text;
}
