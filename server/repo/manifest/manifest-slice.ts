import { Cache } from '../../base/memory/cache.js';
import type { Rev } from '../../base/text/bytes.js';
import { spend } from '../../base/work/interrupt.js';
import { borrowDelta } from '../../store/texts/chain.js';
import { forEachHunk, HUNK_HEADER } from '../../store/delta.js';
import type { Revlog } from '../../store/revlog.js';
import { rangeOf } from './manifest-text.js';

/*
 * Finds a few lines of a large manifest without building its text. We find them in the full text at
 * the start of the delta chain, and follow their position through each delta. That takes only the
 * hunks' positions, which are small enough to keep; a delta is read only if it touches our lines.
 */

/** Up to this size, building the whole text is quicker. */
const SMALL_MANIFEST = 256 << 10;
const REVS_PER_BLOCK = 256;
/** A delta of this many stored bytes is usually a snapshot, which many chains share without its neighbours. */
const LARGE_DELTA = 4096;
/** Each hunk is kept as its start, its end, how much the text has grown up to and with it, and where it ends in its delta. */
const [START, END, GROWTH, DELTA_END] = [0, 1, 2, 3];
const HUNK_FIELDS = 4;
const HUNK_WORK = 256;

interface HunkBlock {
  readonly first: Rev;
  readonly last: Rev;
  /** Where each rev's hunks begin in `hunks`. */
  readonly starts: Int32Array;
  readonly hunks: Int32Array;
}

const blocks = new Cache<HunkBlock>((block) => block.starts.byteLength + block.hunks.byteLength);

const isLarge = (revlog: Revlog, rev: Rev): boolean => revlog.index.storedLength(rev) >= LARGE_DELTA;

/** The block that has a rev's hunks. A large delta has one to itself, and is left out of its neighbours'. */
function hunkBlock(revlog: Revlog, rev: Rev): HunkBlock {
  const { index } = revlog;
  const large = isLarge(revlog, rev);
  const first = large ? rev : rev - (rev % REVS_PER_BLOCK);
  const count = large ? 1 : Math.min(REVS_PER_BLOCK, index.length - first);
  return blocks.ensure(`${revlog.id}:${first}:${count}`, () => {
    const starts = new Int32Array(count + 1);
    let hunks = new Int32Array(count * HUNK_FIELDS);
    let used = 0;
    for (let i = 0; i < count; starts[++i] = used) {
      const base = index.deltaBase(first + i);
      if (base === undefined || isLarge(revlog, first + i) !== large) continue;
      let growth = 0;
      forEachHunk(deltaOf(revlog, first + i), index.textLength(base), (start, end, at, length) => {
        if (used === hunks.length) {
          const full = hunks;
          (hunks = new Int32Array(2 * used)).set(full);
        }
        hunks[used++] = start;
        hunks[used++] = end;
        hunks[used++] = growth += length - (end - start);
        hunks[used++] = at + length;
      });
    }
    return { first, last: first + count - 1, starts, hunks: hunks.slice(0, used) };
  });
}

interface Window {
  start: number;
  lines: Buffer;
}

/** Applies the hunks [first, last) of a delta, which are those that touch the window. */
function patchWindow(
  window: Window,
  delta: Buffer,
  hunks: Int32Array,
  origin: number,
  first: number,
  last: number,
  prefix: Buffer,
): Window {
  const parts: Buffer[] = [];
  let kept = 0;
  const before = (hunk: number, field: number): number => (hunk > origin ? hunks[hunk - HUNK_FIELDS + field] : 0);
  for (let hunk = first; hunk < last; hunk += HUNK_FIELDS) {
    spend(HUNK_WORK);
    parts.push(
      window.lines.subarray(kept, Math.max(kept, hunks[hunk + START] - window.start)),
      delta.subarray(before(hunk, DELTA_END) + HUNK_HEADER, hunks[hunk + DELTA_END]),
    );
    kept = Math.max(kept, hunks[hunk + END] - window.start);
  }
  const region = Buffer.concat([...parts, window.lines.subarray(kept)]);
  spend(region.length);
  const [from, to] = rangeOf(region, prefix);
  return {
    start: Math.min(window.start, hunks[first + START]) + before(first, GROWTH) + from,
    lines: region.subarray(from, to),
  };
}

/** It holds only until the cache is next used. */
function deltaOf(revlog: Revlog, rev: Rev): Buffer {
  return isLarge(revlog, rev) ? borrowDelta(revlog, rev) : revlog.chunk(rev);
}

/** The lines of a manifest that start with `prefix`. */
export function sliceManifest(revlog: Revlog, rev: Rev, prefix: Buffer, small = SMALL_MANIFEST): Buffer {
  const { index } = revlog;
  const chain: Rev[] = [];
  let root = rev;
  if (prefix.length > 0 && index.textLength(rev) > small) {
    for (let base = index.deltaBase(root); base !== undefined; root = base, base = index.deltaBase(root))
      chain.push(root);
  }
  const { start, bytes } = revlog.excerpt(root, (text) => rangeOf(text, prefix));
  let window: Window = { start, lines: bytes };

  let block: HunkBlock | undefined;
  for (const link of chain.reverse()) {
    if (!block || link > block.last || isLarge(revlog, link)) block = hunkBlock(revlog, link);
    const { hunks, starts } = block;
    const origin = starts[link - block.first];
    const stop = starts[link - block.first + 1];
    let first = origin;
    for (let high = stop; first < high;) {
      const middle = first + Math.floor((high - first) / (2 * HUNK_FIELDS)) * HUNK_FIELDS;
      if (hunks[middle + END] < window.start) first = middle + HUNK_FIELDS;
      else high = middle;
    }
    let last = first;
    while (last < stop && hunks[last + START] <= window.start + window.lines.length) last += HUNK_FIELDS;
    if (first === last) {
      if (first > origin) window.start += hunks[first - HUNK_FIELDS + GROWTH];
      continue;
    }
    // A hunk that adjoins a touching one may hold lines of ours too.
    while (first > origin && hunks[first - HUNK_FIELDS + END] === hunks[first + START]) first -= HUNK_FIELDS;
    while (last < stop && hunks[last + START] === hunks[last - HUNK_FIELDS + END]) last += HUNK_FIELDS;
    window = patchWindow(window, deltaOf(revlog, link), hunks, origin, first, last, prefix);
  }
  return window.lines;
}
