import { isBeyondBudget } from '../../../base/memory/budget.js';
import { EMPTY, isBinary, shortNode, type Path } from '../../../base/text/bytes.js';
import { checkpoint } from '../../../base/work/interrupt.js';
import { hasTooManyLines } from '../../../config/answer-size.js';
import type { Query } from '../../../http/url.js';
import type { Web } from '../../../registrar/web.js';
import type { FileRevision } from '../../../repo/core/model.js';
import { diffTexts, type Hunk, type TextDiff } from '../../../repo/diff/hunks.js';
import { statusOfChange, type Comparison, type FileChange } from '../../../repo/files/changes.js';
import type { LineRange } from '../../../repo/files/line-history.js';
import { gitFacts, touches, type DiffOptions } from '../../../repo/files/patch.js';
import { addGaps } from './gaps.js';
import type { DiffRoom } from './room.js';
import { rowsOf, type HunkRows } from './rows.js';
import { imageType } from '../media-type.js';

/** What a cut diff leaves for later. `href` shows it, and `part` names it to a script. */
export interface Rest {
  readonly href: string;
  readonly part: string;
}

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
  /** Why there are no rows. `omitted` files did not fit on the page, and `deferred` ones come with its `rest`. */
  note?: 'omitted' | 'deferred' | 'large' | 'binary' | 'censored' | 'damaged' | 'same';
  /** Its lines differ, but only in white space that is ignored. */
  onlyIgnored?: boolean;
  /** Its bytes differ, but they are the same text. */
  onlyEncoding?: boolean;
  readonly images?: { before?: string; after?: string };
  hunks: HunkRows[];
  /** Only its first rows are here. */
  rest?: Rest;
  /** Whether `added` and `removed` are known. */
  counted: boolean;
  added: number;
  removed: number;
}

/** What a row costs the page beside its text, in bytes. */
export const ROW_WEIGHT = 100;
const COPIES = { rename: 'renamed', copy: 'copied' } as const;
const KINDS = { '': 'regular file', x: 'executable', l: 'symbolic link' };
/** Of a text, while both sides are read and taken apart. */
const COPIES_TO_COMPARE = 8;
/** The "---" and "+++" lines, which hgweb numbers and we do not show. */
const NAME_LINES = 2;

/** A comparison as a URL names it: the base goes without saying if it is the first parent. */
export function rangeOf({ base, target }: Comparison): string {
  const node = shortNode(target.node);
  return base.rev === target.base.rev ? node : `${shortNode(base.node)}:${node}`;
}

export function describe(change: FileChange, id: string, filling: Filling): DiffFile {
  const { web, comparison, query } = filling;
  const { base, target } = comparison;
  const { path, before, after, copy } = change;
  const range = rangeOf(comparison);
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
    alone: web.links.to('diff', range, path, query),
    raw: web.links.to('raw-diff', range, path, { git: 1 }),
    images: imagesOf(change, filling),
    hunks: [],
    counted: false,
    added: 0,
    removed: 0,
  };
}

export interface Filling {
  readonly web: Web;
  readonly comparison: Comparison;
  readonly options: DiffOptions;
  readonly room: DiffRoom;
  /** What its links carry on. */
  readonly query: Query;
  readonly within?: LineRange;
}

/** One file on its way to the page. `anchor` is what the ids of its lines start with. */
export interface Task {
  readonly file: DiffFile;
  readonly change: FileChange;
  readonly anchor: string;
  /** Its place among all the files of the diff, from 1. */
  readonly number: number;
  /** What its rows would take of the page, as far as that is known. */
  weight: number;
}

/** The `part` parameter for some files, or for one. */
export const partName = (first: Task, last = first): string => `${first.number}-${last.number}`;

function imagesOf({ path, before, after }: FileChange, { web, comparison }: Filling): DiffFile['images'] {
  if (!imageType(path) || before?.node === after?.node) return undefined;
  const source = (revision: FileRevision | undefined, node: string): string | undefined =>
    revision && web.links.to('raw-file', node, revision.path, { inline: 1 });
  return { before: source(before, comparison.base.node), after: source(after, comparison.target.node) };
}

/** Why there are no texts to compare, and whether that means that no line changed. */
type NoTexts = Pick<DiffFile, 'note' | 'counted' | 'onlyEncoding'>;

const DAMAGED: NoTexts = { note: 'damaged', counted: false };

/** What the indexes alone say against reading a file's two texts, if anything. */
export function whyUnread({ before, after }: FileChange, { web, room }: Filling): NoTexts | false {
  const objection = (): NoTexts | false => {
    if (room.isSpent) return { note: 'omitted', counted: false };
    if (before?.censored || after?.censored) return { note: 'censored', counted: false };
    const size = Math.max(before?.size ?? 0, after?.size ?? 0);
    if (size > web.repo.options.limits.fileSize || isBeyondBudget(size * COPIES_TO_COMPARE))
      return { note: 'large', counted: false };
    return !room.mayRead(size) && { note: 'omitted', counted: false };
  };
  return web.unlessDamaged(objection) ?? DAMAGED;
}

export function textsOf(change: FileChange, filling: Filling): Buffer[] | NoTexts {
  return whyUnread(change, filling) || (filling.web.unlessDamaged(() => readTexts(change, filling)) ?? DAMAGED);
}

function readTexts({ before, after }: FileChange, { web }: Filling): Buffer[] | NoTexts {
  const { answerSize } = web.repo.options.limits;
  const sides = [before, after];
  const stored = sides.map((side) => side?.content() ?? EMPTY);
  if (stored[0].equals(stored[1])) return { note: 'same', counted: true };
  const texts = stored.map((bytes) => web.repository.charset.narrowed(bytes));
  if (texts[0].equals(texts[1])) return { note: 'same', counted: true, onlyEncoding: true };
  if (texts.some((text) => isBinary(text))) return { note: 'binary', counted: true };
  const mustCompare = texts.every((text) => text.length > 0);
  return mustCompare && texts.some((text) => hasTooManyLines(text, answerSize))
    ? { note: 'large', counted: false }
    : texts;
}

export const isExpanded = ({ anchor }: Task, { web }: Filling): boolean => web.params.get('expand') === anchor;

export function addRows({ file, change, anchor }: Task, hunks: Hunk[], { web, options }: Filling): void {
  const first = NAME_LINES + (options.git ? gitFacts(change).length : 0) + 1;
  file.hunks = rowsOf(hunks, anchor, first, (line) => web.repository.charset.readable(line));
}

/** Gives a file all its hunks, and what lies between them. Its new text has `length` lines. */
export function show(task: Task, hunks: Hunk[], length: number, filling: Filling): void {
  const { file, change, anchor } = task;
  const { web, room, within } = filling;
  file.note = hunks.length === 0 ? 'same' : undefined;
  file.onlyIgnored = hunks.length === 0 && !within;
  addRows(task, hunks, filling);
  // Between the hunks of a range of lines lie other changes.
  if (hunks.length === 0 || within || !change.before || !change.after) return;
  const text = isExpanded(task, filling) ? web.repository.charset.narrowed(change.after.content()) : undefined;
  if (text && text.length + length * ROW_WEIGHT > room.whole) return;
  // The page of a whole long diff is too much to make again for a few more lines.
  const alone = web.params.has('full') && { full: undefined, part: partName(task) };
  addGaps(web, file.hunks, hunks, { anchor, href: web.query({ expand: anchor, ...alone }), length, text });
}

function countsOf(hunks: readonly Hunk[]): Pick<DiffFile, 'added' | 'removed'> {
  const signed = (sign: string): number =>
    hunks.reduce((sum, { lines }) => sum + lines.filter((line) => line[0] === sign).length, 0);
  return { added: signed('+'), removed: signed('-') };
}

export const weightOf = ({ extent }: TextDiff): number => extent.bytes + extent.lines * ROW_WEIGHT;

function weightOfHunks(hunks: readonly Hunk[]): number {
  let weight = 0;
  for (const { lines } of hunks) for (const line of lines) weight += line.length + ROW_WEIGHT;
  return weight;
}

/** Counts a file's lines, and gives it its rows if they fit. */
export function fill(task: Task, filling: Filling, othersWait: boolean): void {
  const { file, change } = task;
  const { options, room, within } = filling;
  checkpoint();
  const texts = textsOf(change, filling);
  if (!Array.isArray(texts)) {
    Object.assign(file, texts, { counted: file.counted || texts.counted });
    if (file.note !== 'omitted' && room.fits(0, othersWait)) return room.show(0);
    file.note = 'omitted';
    return room.passOver(file.counted ? (change.after?.size ?? 0) : 0);
  }

  const [before, after] = texts;
  const diff = diffTexts(before, after, options);
  const touching = within && diff.hunks().filter((hunk) => touches(hunk, within));
  const { added, removed } = touching ? countsOf(touching) : diff;
  Object.assign(file, { added, removed, counted: true });
  task.weight = touching ? weightOfHunks(touching) : weightOf(diff);
  if (!room.fits(task.weight, othersWait)) {
    file.note = task.weight > room.whole ? 'large' : 'omitted';
    return room.passOver(before.length + after.length);
  }
  room.show(task.weight);
  show(task, touching ?? diff.hunks(), diff.length, filling);
}
