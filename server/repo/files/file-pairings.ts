import { hasCode, HgwebError } from '../../base/errors.js';
import { noteGarbage } from '../../base/memory/budget.js';
import { Cache } from '../../base/memory/cache.js';
import type { Node, Path, Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import { forEachHunk } from '../../store/delta.js';
import { CENSORED } from '../../store/revlog-index.js';
import type { Revlog, RevlogIdentity } from '../../store/revlog.js';
import { metadataLength, StoredFileRevision } from '../core/file-revision.js';
import type { FileRevision, Repo } from '../core/model.js';
import { LineTable, type Lines, type WhiteSpace } from '../diff/lines.js';
import { matchLines, type Blocks } from '../diff/match.js';
import { narrowedText, textOfRevision } from './bounded-text.js';

/** A rev of the same filelog, or a copy's source. */
type Parent = Rev | { path: Path; node: Node };

export interface PairingOptions extends WhiteSpace {
  /** Pair the lines of UTF-16 as text. Each revision is then read whole, as its deltas do not keep to its lines. */
  readonly narrows?: boolean;
}

export const PARENT_SLOTS = 2;
const [PAIRINGS_OVERHEAD, SLOT_OVERHEAD] = [1000, 24];
const GROWTH = 1.25;
const MOST_SPARE = 16;

/**
 * Which lines each revision of a filelog shares with its parents, from rev 0 up. A rev has two slots,
 * the first at `rev * PARENT_SLOTS`. All blocks lie in one array, which costs the collector nothing.
 */
export class Pairings {
  readonly parents: (Parent | undefined)[] = [];
  /** Where each slot's blocks begin in `blocks`, and where the last one's end. */
  readonly starts = [0];
  blocks = new Int32Array(0);
  /** The other filelogs that were read, each with the first rev that is a copy from it. */
  readonly copies = new Map<Path, { rev: Rev; filelog: RevlogIdentity }>();
  /** Revs that are too large to pair, or whose parents are. That fails only what reaches one, as it may be concealed. */
  readonly refused = new Map<Rev, HgwebError>();

  constructor(public filelog: RevlogIdentity) {}

  assertPaired(rev: Rev): void {
    const refusal = this.refused.get(rev);
    if (refusal) throw new HgwebError(refusal.code, refusal.message);
  }

  get revs(): number {
    return this.parents.length / PARENT_SLOTS;
  }

  addRev(pairings: readonly (readonly [Parent, Blocks])[]): void {
    for (let slot = 0; slot < PARENT_SLOTS; slot++) {
      const [parent, blocks = []] = pairings[slot] ?? [];
      const start = this.starts[this.parents.length];
      if (start + blocks.length > this.blocks.length) {
        const known = this.blocks;
        (this.blocks = new Int32Array(Math.ceil(GROWTH * (start + blocks.length)))).set(known);
      }
      this.blocks.set(blocks, start);
      this.parents.push(parent);
      this.starts.push(start + blocks.length);
    }
  }
}

const cache = new Cache<Pairings>(
  ({ parents, blocks }) => PAIRINGS_OVERHEAD + parents.length * SLOT_OVERHEAD + blocks.byteLength,
);

/** Gives the revisions of a filelog as line numbers, by applying each delta to its base's numbers. */
class LineReader {
  private readonly held = new Map<Rev, Lines>();
  /** The last rev that needs each rev's lines, as its parent or as its delta's base. */
  private readonly lastUse = new Map<Rev, Rev>();
  private readonly spare: ArrayBufferLike[] = [];
  private readonly marker: number;

  constructor(
    private readonly filelog: Revlog,
    private readonly table: LineTable,
    first: Rev,
    last: Rev,
  ) {
    this.marker = table.split(Buffer.from('\x01\n'))[0];
    for (let rev = first; rev <= last; rev++) for (const needed of this.needs(rev)) this.lastUse.set(needed, rev);
  }

  private needs(rev: Rev): Rev[] {
    const { index } = this.filelog;
    return [...index.parents(rev), index.deltaBase(rev) ?? rev, rev];
  }

  release(rev: Rev): void {
    for (const needed of this.needs(rev)) {
      const lines = this.lastUse.get(needed) === rev && this.held.get(needed);
      if (lines && this.held.delete(needed) && this.spare.length < MOST_SPARE) this.spare.push(lines.buffer);
    }
  }

  /** Each revision of a long file would otherwise leave tens of kilobytes that only a full collection frees. */
  private room(length: number): Lines {
    const bytes = length * Int32Array.BYTES_PER_ELEMENT;
    let buffer = this.spare.pop();
    while (buffer && buffer.byteLength < bytes) buffer = this.spare.pop();
    if (!buffer) noteGarbage(bytes);
    return new Int32Array(buffer ?? new ArrayBuffer(bytes + (bytes >> 3)), 0, length);
  }

  /** Undefined if the delta does not keep to whole lines. */
  private patch(base: Lines, baseLength: number, delta: Buffer): Lines | undefined {
    const { table } = this;
    const { lengths } = table;
    const inserted: number[] = [];
    /** Triples: the first base line replaced, the line after those, and where its new lines end. */
    const edits: number[] = [];
    let line = 0;
    let offset = 0;
    let aligned = true;
    let removed = 0;
    const seek = (to: number): number => {
      while (offset < to && line < base.length) offset += lengths[base[line++]];
      aligned &&= offset === to;
      return line;
    };
    forEachHunk(delta, baseLength, (start, end, at, length) => {
      const from = seek(start);
      const before = inserted.length;
      table.scan(delta, at, at + length, inserted);
      edits.push(from, seek(end), inserted.length);
      removed += line - from;
      if (inserted.length > before && from > 0) aligned &&= table.endsWithNewline(base[from - 1]);
      if (inserted.length > before && (end < baseLength || at + length < delta.length))
        aligned &&= table.endsWithNewline(inserted[inserted.length - 1]);
    });
    if (!aligned) return undefined;

    const lines = this.room(base.length - removed + inserted.length);
    let [cached, filled, taken] = [0, 0, 0];
    for (let i = 0; i < edits.length; i += 3) {
      lines.set(base.subarray(cached, edits[i]), filled);
      filled += edits[i] - cached;
      while (taken < edits[i + 2]) lines[filled++] = inserted[taken++];
      cached = edits[i + 1];
    }
    lines.set(base.subarray(cached), filled);
    return lines;
  }

  private stored(rev: Rev): Lines {
    let lines = this.held.get(rev);
    if (lines) return lines;
    const { index } = this.filelog;
    const baseRev = index.deltaBase(rev);
    const base = baseRev === undefined ? undefined : this.held.get(baseRev);
    if (base && baseRev !== undefined) lines = this.patch(base, index.textLength(baseRev), this.filelog.chunk(rev));
    this.held.set(rev, (lines ??= this.table.split(this.filelog.text(rev, false))));
    return lines;
  }

  /** The content's lines, without metadata. A censored revision has none. */
  content(rev: Rev): Lines {
    if (this.filelog.index.flags(rev) & CENSORED) return new Int32Array(0);
    const lines = this.stored(rev);
    if (lines[0] !== this.marker) return lines;
    const end = lines.indexOf(this.marker, 1);
    if (end > 0) return lines.subarray(end + 1);
    const text = this.filelog.text(rev, false);
    return this.table.split(text.subarray(metadataLength(text)));
  }
}

/**
 * The pairings of a filelog's revisions, at least up to `last`. They are small, and computing them
 * is most of annotate's work, so they are cached; a later call goes on where this one stopped.
 */
export function pairingsUpTo(repo: Repo, path: Path, last: Rev, options: PairingOptions): Pairings {
  const filelog = repo.store.filelog(path);
  const key = `${repo.store.id}:${+options.ignorews}${+options.ignorewsamount}${+options.ignorewseol}${+!!options.narrows}:${path}`;
  const cached = cache.get(key);
  const continues = (derived: { filelog: RevlogIdentity }, now: Revlog): boolean => {
    if (!now.continues(derived.filelog)) return false;
    derived.filelog = now.identity;
    return true;
  };
  const areCopiesValid = [...(cached?.copies ?? [])].every(
    ([source, copy]) => copy.rev > last || continues(copy, repo.store.filelog(source)),
  );
  const known = cached && continues(cached, filelog) && areCopiesValid ? cached : new Pairings(filelog.identity);
  if (last < known.revs) return known;

  const table = new LineTable(options, true);
  const reader = new LineReader(filelog, table, known.revs, last);
  const linesOf = (file: FileRevision): Lines =>
    file.censored ? new Int32Array(0) : table.split(options.narrows ? narrowedText(file) : textOfRevision(file));
  const linesAt = (rev: Rev): Lines =>
    options.narrows ? linesOf(StoredFileRevision.at(repo, path, filelog, rev)) : reader.content(rev);
  const pair = (rev: Rev, source: FileRevision | undefined): [Parent, Blocks][] => {
    const { index } = filelog;
    if ([rev, ...index.parents(rev)].some((at) => index.textLength(at) > repo.options.limits.fileSize))
      throw new HgwebError('too-large', `an earlier revision of ${path} is larger than web.max-file-size`);
    const parents: [Parent, Lines][] = index.parents(rev).map((parent) => [parent, linesAt(parent)]);
    const lines = table.comparable(linesAt(rev));
    if (source && !source.censored) parents.unshift([{ path: source.path, node: source.node }, linesOf(source)]);
    return parents.map(([parent, theirs]) => [parent, matchLines(table.comparable(theirs), lines, table.size)]);
  };
  try {
    for (let rev = known.revs; rev <= last; rev++) {
      checkpoint();
      try {
        const source = filelog.index.mayBeCopy(rev)
          ? StoredFileRevision.at(repo, path, filelog, rev).copiedFrom
          : undefined;
        if (source && !known.copies.has(source.path))
          known.copies.set(source.path, { rev, filelog: source.filelog.identity });
        known.addRev(pair(rev, source));
      } catch (error) {
        if (!hasCode(error, 'too-large')) throw error;
        known.refused.set(rev, error);
        known.addRev([]);
      }
      reader.release(rev);
    }
  } finally {
    cache.set(key, known);
  }
  return known;
}
