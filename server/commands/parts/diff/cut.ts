import { HgwebError } from '../../../base/errors.js';
import { Cache } from '../../../base/memory/cache.js';
import { checkpoint } from '../../../base/work/interrupt.js';
import type { Web } from '../../../registrar/web.js';
import { diffTexts, type Hunk, type TextDiff } from '../../../repo/diff/hunks.js';
import {
  addRows,
  fill,
  isExpanded,
  partName,
  ROW_WEIGHT,
  show,
  textsOf,
  weightOf,
  whyUnread,
  type DiffFile,
  type Filling,
  type Rest,
  type Task,
} from './file.js';
import { DiffRoom } from './room.js';

/*
 * Few visitors read a long diff whole, so its page has only the first screens, and a script loads the rest in parts.
 * `full` shows all of it at once, or page by page if it is huge.
 */

/** What a file's box weighs beside its rows. */
const BOX_WEIGHT = 2000;
/** The first screens' share of `web.cut-diff-size`, and one file's share of it there. */
const [SCREENS_SHARE, FILE_SHARE] = [1 / 12, 1 / 24];
/** So many bytes that are read for a part count as one that is shown. */
const READ_FOR_ONE = 16;
/** A page of `full` may weigh this many times `web.max-page-text`. Most of a diff's weight is markup, not text. */
const FULL_PAGE = 4;

export interface Cut {
  /** Not all of it is on the page, though its totals are. */
  readonly isCut?: boolean;
  /** All of it may not fit on one page. */
  readonly isPaged?: boolean;
  /** The page has only some files, and no totals. */
  readonly isPart?: boolean;
  /** The files after the last one that is shown. They are on the next page, or else may be added to this one. */
  readonly rest?: Rest & { readonly count: number; readonly isNextPage: boolean };
}

/** The files [start, end) of a diff. */
interface DiffPart {
  readonly start: number;
  readonly end: number;
}

const limitOf = (web: Web): number => web.config.get('web.cut-diff-size');
const pageLimitOf = (web: Web): number => FULL_PAGE * web.config.get('web.max-page-text');

/** An operator's templates may know nothing of cuts. */
export function cutsDiffs(web: Web): boolean {
  const limit = limitOf(web);
  if (limit === 0 || limit > web.config.get('web.max-page-text')) return false;
  return !web.config.get('web.templates');
}

export function partAskedFor(web: Web, count: number): DiffPart | undefined {
  const given = web.params.get('part');
  if (given === undefined) return undefined;
  const [first, last] = /^(\d{1,9})-(\d{1,9})$/.exec(given)?.slice(1).map(Number) ?? [];
  if (!(first >= 1 && first <= last))
    throw new HgwebError('bad-request', 'part must be the numbers of two files, as in part=3-7');
  if (first > count) throw new HgwebError('not-found', `this diff has no file number ${first}`);
  return { start: first - 1, end: Math.min(last, count) };
}

/** Leaves the last tasks for later. */
function defer(tasks: readonly Task[], { web }: Filling): Cut['rest'] {
  if (tasks.length === 0) return undefined;
  for (const { file } of tasks) file.note = 'deferred';
  const part = partName(tasks[0], tasks.at(-1));
  const isNextPage = web.params.has('full');
  const query = web.query({
    full: 1,
    part: isNextPage || web.params.has('part') ? part : undefined,
    expand: undefined,
  });
  return { count: tasks.length, part, href: `${query}#${tasks[0].file.id}`, isNextPage };
}

/** Whole files, up to about the limit. */
export function fillPart(tasks: readonly Task[], filling: Filling): Cut {
  const { web, room } = filling;
  let left = web.params.has('full') ? pageLimitOf(web) : limitOf(web) || room.whole;
  let shown = 0;
  for (; shown < tasks.length && left > 0; shown++) {
    const task = tasks[shown];
    fill(task, { ...filling, room: new DiffRoom(web) }, false);
    const read = task.file.counted ? (task.change.after ?? task.change.before)?.size : 0;
    left -= BOX_WEIGHT + task.weight + (read ?? 0) / READ_FOR_ONE;
  }
  return { isPart: true, rest: defer(tasks.slice(shown), filling) };
}

/** A file's hunks, or the first of them, and how many lines its new text has. */
interface Read {
  readonly hunks: Hunk[];
  readonly isWhole: boolean;
  readonly length: number;
}

/** All that a page needs of a file which it lists but does not show. */
interface Counts extends Pick<TextDiff, 'added' | 'removed'> {
  readonly weight: number;
  readonly bytesRead: number;
}

/** The counts for two file revisions never change, and a merge repeats the pairs of its branch. */
const knownCounts = new Cache<Counts>(() => 100);

function countsKey({ before, after }: Task['change'], { web, options }: Filling): string {
  const { ignorews, ignorewsamount, ignorewseol, ignoreblanklines, context } = options;
  const how = [web.repo.store.id, +ignorews, +ignorewsamount, +ignorewseol, +ignoreblanklines, context];
  return [before?.node, after?.node, ...how].join();
}

/** Gives a file its counts and its weight. The whole diff has `left`. */
function count(task: Task, { added, removed, weight, bytesRead }: Counts, { room }: Filling, left: number): void {
  Object.assign(task.file, { added, removed, counted: true } satisfies Partial<DiffFile>);
  if (weight >= left || weight > room.whole) room.passOver(bytesRead);
  if (weight > room.whole) task.file.note = 'large';
  else task.weight = weight;
}

/** Counts a file's lines and weighs it. Its hunks are made only as far as `wanted` may reach. */
function read(task: Task, filling: Filling, wanted: number, left: number): Read | undefined {
  const { file, change } = task;
  const key = countsKey(change, filling);
  const known = wanted > 0 ? undefined : knownCounts.get(key);
  if (known && !whyUnread(change, filling)) return void count(task, known, filling, left);

  const texts = textsOf(change, filling);
  if (!Array.isArray(texts)) {
    Object.assign(file, texts);
    if (left <= 0) filling.room.passOver(file.counted ? (change.after?.size ?? 0) : 0);
    return undefined;
  }
  const diff = diffTexts(texts[0], texts[1], filling.options);
  const { added, removed, length } = diff;
  const weight = weightOf(diff);
  count(
    task,
    knownCounts.set(key, { added, removed, weight, bytesRead: texts[0].length + texts[1].length }),
    filling,
    left,
  );
  const most = weight <= wanted ? Infinity : Math.ceil((limitOf(filling.web) * FILE_SHARE) / ROW_WEIGHT);
  return wanted > 0 && !file.note ? { hunks: diff.hunks(most), isWhole: most === Infinity, length } : undefined;
}

/** The lines of some hunks, as far as they stay within a weight. */
function firstLines(hunks: readonly Hunk[], room: number): Hunk[] {
  let left = room;
  const fits = (line: string): boolean => (left -= line.length + ROW_WEIGHT) >= 0;
  return hunks.map((hunk) => ({ ...hunk, lines: hunk.lines.filter(fits) })).filter(({ lines }) => lines.length > 1);
}

/** A short file whole, and the start of a long one. */
function showStart(task: Task, found: Read, filling: Filling): void {
  const { web } = filling;
  const room = limitOf(web) * FILE_SHARE;
  if (found.isWhole && (task.weight <= room || isExpanded(task, filling)))
    return show(task, found.hunks, found.length, filling);
  addRows(task, firstLines(found.hunks, room), filling);
  const part = partName(task);
  task.file.rest = { part, href: `${web.query({ part, expand: undefined })}#${task.file.id}` };
}

/** All files are counted. They are all shown too, if that stays within the limit. */
export function fillFirstScreens(tasks: readonly Task[], filling: Filling): Cut {
  const limit = limitOf(filling.web);
  let left = limit - tasks.length * BOX_WEIGHT;
  let screens = limit * SCREENS_SHARE;
  let first = 0;
  const found = tasks.map((task) => {
    checkpoint();
    const isFirst = screens > 0;
    const least = isExpanded(task, filling) ? Infinity : limit * FILE_SHARE;
    const result = read(task, filling, Math.max(left, isFirst ? least : 0), left);
    left = task.file.note === 'omitted' ? -1 : left - task.weight;
    if (isFirst && task.file.note === 'omitted') screens = 0;
    else if (isFirst) [first, screens] = [first + 1, screens - BOX_WEIGHT - Math.min(task.weight, limit * FILE_SHARE)];
    return result;
  });
  if (left > 0) {
    found.forEach((one, i) => one && show(tasks[i], one.hunks, one.length, filling));
    return {};
  }
  found.slice(0, first).forEach((one, i) => one && showStart(tasks[i], one, filling));
  const beforeLast = tasks.slice(0, -1).reduce((sum, { weight }) => sum + BOX_WEIGHT + weight, 0);
  const isPaged = beforeLast >= pageLimitOf(filling.web) || tasks.some(({ file }) => file.note === 'omitted');
  const rest = defer(tasks.slice(first), filling);
  return { isCut: rest !== undefined || tasks.some(({ file }) => file.rest), isPaged, rest };
}

/** The first page of `full`. All files are counted, and they are shown until the page is full. */
export function fillFirstPage(tasks: readonly Task[], filling: Filling): Cut {
  let left = pageLimitOf(filling.web);
  let shown = 0;
  for (const task of tasks) {
    checkpoint();
    const found = read(task, filling, left > 0 ? Infinity : 0, left);
    if (task.file.note === 'omitted' && shown > 0) left = 0;
    if (left <= 0) continue;
    if (found) show(task, found.hunks, found.length, filling);
    left -= BOX_WEIGHT + task.weight;
    shown++;
  }
  const rest = defer(tasks.slice(shown), filling);
  return { isPaged: rest !== undefined, rest };
}
