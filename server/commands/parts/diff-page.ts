import { EMPTY, isBinary, shortNode, type Path } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import { countLines, hasTooManyLines } from '../../config/answer-size.js';
import type { Web } from '../../registrar/web.js';
import type { FileRevision } from '../../repo/core/model.js';
import { unifiedHunks } from '../../repo/diff/hunks.js';
import { statusOfChange, withCopies, type Comparison, type FileChange } from '../../repo/files/changes.js';
import type { LineRange } from '../../repo/files/line-history.js';
import { gitFacts, touches, type DiffOptions } from '../../repo/files/patch.js';
import { diffOptions } from './diff-data.js';
import { addGaps } from './diff-gaps.js';
import { rowsOf, type HunkRows } from './diff-rows.js';
import { imageType } from './media-type.js';

/** One file of a diff on a page. */
export interface DiffFile {
  readonly path: Path;
  readonly id: string;
  readonly status: 'added' | 'removed' | 'modified' | 'renamed' | 'copied';
  readonly from?: Path;
  readonly modeChange?: string;
  /** Where the file itself can be seen, and its diff alone. */
  readonly href: string;
  readonly alone: string;
  readonly raw: string;
  /** Why there are no rows. `omitted` files did not fit on the page. */
  note?: 'omitted' | 'large' | 'binary' | 'censored' | 'same';
  images?: { before?: string; after?: string };
  hunks: HunkRows[];
  added: number;
  removed: number;
}

export interface DiffPage {
  readonly files: DiffFile[];
  readonly split: boolean;
  readonly omitted: number;
  readonly added: number;
  readonly removed: number;
}

/** What a row and a file cost the page beside their text, in bytes. */
const ROW_WEIGHT = 100;
const FILE_WEIGHT = 4000;
const COPIES = { rename: 'renamed', copy: 'copied' } as const;
const KINDS = { '': 'regular file', x: 'executable', l: 'symbolic link' };
/** The "---" and "+++" lines, which hgweb numbers and we do not show. */
const NAME_LINES = 2;

/** The room left on a page, which several diffs may share. */
export function pageRoom(web: Web): { left: number } {
  return { left: web.config.get('web.max-page-text') };
}

function describe(web: Web, { base, target }: Comparison, change: FileChange, id: string): DiffFile {
  const { path, before, after, copy } = change;
  const range =
    base.rev === target.base.rev ? shortNode(target.node) : `${shortNode(base.node)}:${shortNode(target.node)}`;
  return {
    path,
    id,
    status: copy ? COPIES[copy] : statusOfChange(change),
    from: copy && before?.path,
    modeChange:
      after && after.flags !== (before?.flags ?? '')
        ? [before, after].flatMap((file) => (file ? KINDS[file.flags] : [])).join(' → ')
        : undefined,
    href: web.links.to('file', shortNode((after ? target : base).node), path),
    alone: web.links.to('diff', range, path),
    raw: web.links.to('raw-diff', range, path),
    hunks: [],
    added: 0,
    removed: 0,
  };
}

interface Filling {
  readonly web: Web;
  readonly comparison: Comparison;
  readonly options: DiffOptions;
  readonly room: { left: number };
  readonly within?: LineRange;
}

function fill(
  file: DiffFile,
  change: FileChange,
  anchor: string,
  { web, comparison, options, room, within }: Filling,
): void {
  const { before, after } = change;
  const sides = [before, after];
  if (imageType(file.path) && before?.node !== after?.node) {
    const source = (revision: FileRevision | undefined, node: string): string | undefined =>
      revision && web.links.to('raw-file', node, revision.path, { inline: 1 });
    file.images = { before: source(before, comparison.base.node), after: source(after, comparison.target.node) };
  }
  if (sides.some((side) => side?.censored)) file.note = 'censored';
  else if (sides.some((side) => side && side.size > web.repo.options.limits.fileSize)) file.note = 'large';
  if (file.note) return;
  const [oldBytes, newBytes] = sides.map((side) => side?.content() ?? EMPTY);
  if (oldBytes.equals(newBytes) || isBinary(oldBytes) || isBinary(newBytes)) {
    file.note = oldBytes.equals(newBytes) ? 'same' : 'binary';
    return;
  }

  if ([oldBytes, newBytes].some((bytes) => hasTooManyLines(bytes, web.repo.options.limits.answerSize))) {
    file.note = 'large';
    return;
  }

  const hunks = unifiedHunks(oldBytes, newBytes, options).filter((hunk) => !within || touches(hunk, within));
  let weight = 0;
  for (const { lines } of hunks) {
    for (const line of lines) {
      weight += line.length + ROW_WEIGHT;
      if (line[0] === '+') file.added++;
      else if (line[0] === '-') file.removed++;
    }
  }
  const fits = weight <= room.left;
  // Work that is thrown away counts too, or a page of huge files would never end.
  room.left -= fits ? weight : weight / 10;
  if (!fits) file.note = weight > web.config.get('web.max-page-text') ? 'large' : 'omitted';
  else if (hunks.length === 0) file.note = 'same';
  if (file.note) return;
  const first = NAME_LINES + (options.git ? gitFacts(change).length : 0) + 1;
  file.hunks = rowsOf(hunks, anchor, first, (text) => web.repository.charset.readable(text));
  // Between the hunks of a range of lines lie other changes.
  if (within || !before || !after) return;
  const isAsked = web.params.get('expand') === anchor;
  const whole = isAsked ? newBytes.length + countLines(newBytes) * ROW_WEIGHT : 0;
  if (whole <= web.config.get('web.max-page-text'))
    addGaps(web, file.hunks, hunks, newBytes, { anchor, href: web.query({ expand: anchor }), isOpen: isAsked });
}

/** A diff as pages show it: with renames found whatever `diff.git` says, and only as much as fits. */
export function diffPage(
  web: Web,
  comparison: Comparison,
  place: { room?: { left: number }; idPrefix?: string; within?: LineRange } = {},
): DiffPage {
  const options = diffOptions(web);
  const { room = pageRoom(web), idPrefix = '', within } = place;
  const changes = withCopies(comparison);
  // hgweb numbers the files of the diff that it would print, and old links name those numbers.
  const numbers = new Map((options.git ? changes : comparison.changes).map((change, i) => [change.path, i + 1]));
  const files = changes.map((change) => {
    checkpoint();
    const anchor = `${idPrefix}l${numbers.get(change.path)}.`;
    const file = describe(web, comparison, change, `${anchor}1`);
    if (room.left <= 0) file.note = 'omitted';
    else fill(file, change, anchor, { web, comparison, options, room, within });
    room.left -= FILE_WEIGHT;
    return file;
  });
  const sum = (field: 'added' | 'removed'): number => files.reduce((total, file) => total + file[field], 0);
  const omitted = files.filter((file) => file.note === 'omitted').length;
  return { files, split: web.params.get('view') === 'split', omitted, added: sum('added'), removed: sum('removed') };
}
