import { HgwebError } from '../../base/errors.js';
import type { Rev } from '../../base/text/bytes.js';
import { StoredFileRevision } from '../core/file-revision.js';
import { linkedRev } from '../core/linkrev.js';
import type { FileRevision } from '../core/model.js';
import { compareLines } from '../diff/edits.js';
import type { WhiteSpace } from '../diff/lines.js';
import { descendantsOf } from '../history/ancestry.js';
import { narrowedText } from './bounded-text.js';
import { NewestFirst } from './file-history.js';

/** Lines [start, end), counted from 0. */
export type LineRange = readonly [start: number, end: number];

export interface LinesAt {
  readonly file: FileRevision;
  readonly range: LineRange;
}

/** Where some lines lie in another revision, and whether they differ there. */
function carry(from: LinesAt, to: FileRevision, options: WhiteSpace): { range: LineRange; changed: boolean } {
  const [start, end] = from.range;
  const { spans } = compareLines(narrowedText(to), narrowedText(from.file), options);
  const changed = spans.some(({ kind, bStart, bEnd }) => kind === 'changed' && start < bEnd && bStart < end);
  // Lines that the other revision lacks leave an empty range, which lies on a span's edge.
  const whole = spans.findLast(({ kind, bStart, bEnd }) => kind === 'equal' && bStart <= start && end <= bEnd);
  const first = spans.find(({ bStart, bEnd }) => bStart <= start && start < bEnd) ?? whole;
  const last = spans.find(({ bStart, bEnd }) => bStart < end && end <= bEnd) ?? whole;
  if (!first || !last) throw new HgwebError('forbidden', 'the line range goes beyond the end of the file');
  const low = first.aStart + (first.kind === 'equal' ? start - first.bStart : 0);
  const high = last.kind === 'equal' ? last.aStart + end - last.bStart : last.aEnd;
  return { changed, range: [Math.min(low, high), high] };
}

/** The revisions that changed some lines, from the given one back. */
export function* lineAncestors(start: LinesAt, options: WhiteSpace): Generator<LinesAt> {
  const queue = new NewestFirst<LinesAt>();
  for (let at: LinesAt | undefined = start; at; at = queue.take()) {
    const { parents } = at.file;
    let changed = parents.length === 0;
    for (const file of parents) {
      const there = carry(at, file, options);
      changed ||= there.changed;
      if (there.range[0] < there.range[1]) queue.put({ file, range: there.range });
    }
    if (changed) yield at;
  }
}

/** The shown revisions that changed some lines, from the given one on. */
export function* lineDescendants(start: LinesAt, options: WhiteSpace): Generator<LinesAt> {
  const [newest] = lineAncestors(start, options);
  if (newest === start) yield start;
  const { repo, path, filelog } = start.file;
  const followed = new Map<Rev, LinesAt>([[start.file.rev, start]]);
  for (const rev of descendantsOf(filelog.index, [start.file.rev]).keys()) {
    const file = StoredFileRevision.at(repo, path, filelog, rev);
    if (rev === start.file.rev || linkedRev(file) === undefined) continue;
    const parents = filelog.index.parents(rev).flatMap((parent) => followed.get(parent) ?? []);
    const carried = parents.filter(({ range }) => range[0] < range[1]).map((parent) => carry(parent, file, options));
    if (carried.length === 0) continue;
    const at: LinesAt = {
      file,
      range: [Math.min(...carried.map(({ range }) => range[0])), Math.max(...carried.map(({ range }) => range[1]))],
    };
    followed.set(rev, at);
    if (carried.some(({ changed }) => changed)) yield at;
  }
}
