import type { Node, Path, Rev } from '../base/bytes.js';
import { Cache } from '../base/cache.js';
import { checkpoint } from '../base/interrupt.js';
import { forEachHunk } from '../store/delta.js';
import { CENSORED } from '../store/revlog-index.js';
import type { Revlog } from '../store/revlog.js';
import { LineTable, type Lines, type WhiteSpace } from './diff/lines.js';
import { matchLines, type Blocks } from './diff/match.js';
import { FileRevision, metadataLength } from './file-revision.js';
import type { Repo } from './repo.js';

/** Which lines a file revision shares with one parent: a rev of the same filelog, or a copy's source. */
export interface Pairing {
  readonly parent: Rev | { path: Path; node: Node };
  readonly blocks: Blocks;
}

interface Known {
  /** By file rev, from 0 up. */
  readonly pairings: Pairing[][];
  size: number;
}

const PAIRING_OVERHEAD = 150;
const cache = new Cache<Known>((known) => known.size);

/** Gives the revisions of a filelog as line numbers, by applying each delta to its base's numbers. */
class LineReader {
  private readonly held = new Map<Rev, Lines>();
  /** The last rev that needs each rev's lines, as its parent or as its delta's base. */
  private readonly lastUse = new Map<Rev, Rev>();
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
    for (const needed of this.needs(rev)) if (this.lastUse.get(needed) === rev) this.held.delete(needed);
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

    const lines = new Int32Array(base.length - removed + inserted.length);
    let [kept, filled, taken] = [0, 0, 0];
    for (let i = 0; i < edits.length; i += 3) {
      lines.set(base.subarray(kept, edits[i]), filled);
      filled += edits[i] - kept;
      while (taken < edits[i + 2]) lines[filled++] = inserted[taken++];
      kept = edits[i + 1];
    }
    lines.set(base.subarray(kept), filled);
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
 * is most of annotate's work, so they are kept; a later call goes on where this one stopped.
 */
export function pairingsUpTo(repo: Repo, path: Path, last: Rev, options: WhiteSpace): readonly Pairing[][] {
  const filelog = repo.store.filelog(path);
  const key = `${filelog.id}:${+options.ignorews}${+options.ignorewsamount}${+options.ignorewseol}`;
  const known = cache.get(key) ?? { pairings: [], size: 0 };
  if (last < known.pairings.length) return known.pairings;

  const table = new LineTable(options);
  const reader = new LineReader(filelog, table, known.pairings.length, last);
  try {
    for (let rev = known.pairings.length; rev <= last; rev++) {
      checkpoint();
      const parents: [Pairing['parent'], Lines][] = filelog.index
        .parents(rev)
        .map((parent) => [parent, reader.content(parent)]);
      const lines = table.comparable(reader.content(rev));
      const source = filelog.index.p1(rev) < 0 ? FileRevision.at(repo, path, filelog, rev).copiedFrom : undefined;
      if (source && !source.censored)
        parents.unshift([{ path: source.path, node: source.node }, table.split(source.content())]);
      const pairings = parents.map(([parent, theirs]) => ({
        parent,
        blocks: matchLines(table.comparable(theirs), lines, table.size),
      }));
      known.pairings.push(pairings);
      for (const { blocks } of pairings) known.size += PAIRING_OVERHEAD + blocks.length * 8;
      reader.release(rev);
    }
  } finally {
    cache.set(key, known);
  }
  return known.pairings;
}
