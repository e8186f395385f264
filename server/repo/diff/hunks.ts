import { fromBytes, NEWLINE } from '../../base/text/bytes.js';
import { splitLines } from '../../base/text/text.js';
import { countLines } from '../../config/answer-size.js';
import { compareLines, type LinedText, type Span } from './edits.js';
import type { WhiteSpace } from './lines.js';

export interface HunkOptions extends WhiteSpace {
  readonly context: number;
  readonly showfunc: boolean;
}

/** One hunk of a unified diff. Its starts count from 1, as in its heading. */
export interface Hunk {
  readonly oldStart: number;
  readonly oldLength: number;
  readonly newStart: number;
  readonly newLength: number;
  /** The heading, then each line with its sign and its newline. */
  readonly lines: string[];
}

const NO_NEWLINE = '\\ No newline at end of file\n';
const FUNCTION_NAME_LENGTH = 40;

function append(lines: string[], sign: string, source: string[]): void {
  for (const line of source) {
    if (line.endsWith('\n')) lines.push(sign + line);
    else lines.push(`${sign}${line}\n`, NO_NEWLINE);
  }
}

function hunkOf(
  oldFrom: number,
  oldLength: number,
  newFrom: number,
  newLength: number,
  title: string,
  body: string[],
): Hunk {
  const oldStart = oldFrom + Math.sign(oldLength);
  const newStart = newFrom + Math.sign(newLength);
  body.unshift(`@@ -${oldStart},${oldLength} +${newStart},${newLength} @@${title}\n`);
  return { oldStart, oldLength, newStart, newLength, lines: body };
}

/** Names a hunk after the nearest line above it that starts with a letter or a digit. */
function functionFinder(text: LinedText): (above: number) => string {
  let searched = 0;
  let title = '';
  return (above) => {
    const line = text.lines(searched, above).findLast((candidate) => /^[a-z0-9]/i.test(candidate));
    searched = above;
    if (line === undefined) return title;
    const name = line.replace(/(?<![ \t-\r])[ \t-\r]+$/, '');
    return (title = ` ${/^\p{ASCII}*$/u.test(name) ? name.slice(0, FUNCTION_NAME_LENGTH) : name}`);
  };
}

/** Changes near enough to share context, with how far ignored lines have shifted the new text. */
type ChangeGroup = { span: Span; shift: number }[];

function groupChanges(spans: Span[], context: number): ChangeGroup[] {
  const groups: ChangeGroup[] = [];
  let shift = 0;
  let reached = -Infinity;
  for (const span of spans) {
    if (span.kind === 'ignored') shift += span.bEnd - span.bStart - (span.aEnd - span.aStart);
    if (span.kind !== 'changed') continue;
    if (span.aStart - reached > 2 * context) groups.push([]);
    groups[groups.length - 1].push({ span, shift });
    reached = span.aEnd;
  }
  return groups;
}

/** How two texts differ. Counting is cheap beside writing the hunks out. */
export interface TextDiff {
  readonly added: number;
  readonly removed: number;
  /** How many lines the new text has. */
  readonly length: number;
  /** How many lines the hunks have with their headings, and about how many bytes. */
  readonly extent: { readonly lines: number; readonly bytes: number };
  /** With `most`, they end soon after so many lines. Their headings stay those of the whole hunks. */
  hunks(most?: number): Hunk[];
}

function wholeText(text: Buffer, isAdded: boolean): TextDiff {
  const count = countLines(text);
  const [added, removed] = isAdded ? [count, 0] : [0, count];
  const hunks = (most = Infinity): Hunk[] => {
    const body: string[] = [];
    let end = most < count ? 0 : text.length;
    for (let line = 0; most < count && line < most; line++) end = text.indexOf(NEWLINE, end) + 1;
    append(body, isAdded ? '+' : '-', splitLines(fromBytes(text, 0, end)));
    return count === 0 ? [] : [hunkOf(0, removed, 0, added, '', body)];
  };
  return { added, removed, length: added, extent: { lines: count + 1, bytes: text.length }, hunks };
}

export function diffTexts(before: Buffer, after: Buffer, options: HunkOptions): TextDiff {
  if (before.length === 0) return wholeText(after, true);
  if (after.length === 0) return wholeText(before, false);
  const { a, b, spans } = compareLines(before, after, options);
  let [added, removed] = [0, 0];
  for (const { kind, aStart, aEnd, bStart, bEnd } of spans) {
    if (kind !== 'changed') continue;
    added += bEnd - bStart;
    removed += aEnd - aStart;
  }
  const groups = groupChanges(spans, options.context);
  const hunks = (most = Infinity): Hunk[] => hunksOf(a, b, groups, options, most);
  return { added, removed, length: b.length, extent: extentOf(a, b, groups, options.context), hunks };
}

function extentOf(a: LinedText, b: LinedText, groups: ChangeGroup[], context: number): TextDiff['extent'] {
  let [lines, bytes] = [groups.length, 0];
  const add = (text: LinedText, start: number, end: number): void => {
    lines += end - start;
    bytes += text.offsetOf(end) - text.offsetOf(start);
  };
  for (const group of groups) {
    add(
      a,
      Math.max(0, group[0].span.aStart - context),
      Math.min(a.length, group[group.length - 1].span.aEnd + context),
    );
    for (const { span } of group) add(b, span.bStart, span.bEnd);
  }
  return { lines, bytes };
}

export function unifiedHunks(before: Buffer, after: Buffer, options: HunkOptions): Hunk[] {
  return diffTexts(before, after, options).hunks();
}

function hunksOf(a: LinedText, b: LinedText, groups: ChangeGroup[], options: HunkOptions, most: number): Hunk[] {
  const titleAbove = functionFinder(a);
  let left = most;
  const take = (text: LinedText, start: number, end: number): string[] => {
    const lines = text.lines(start, Math.min(end, start + left));
    left -= lines.length;
    return lines;
  };
  return groups.flatMap((group) => {
    if (left === 0) return [];
    const [first, last] = [group[0], group[group.length - 1]];
    const oldFrom = Math.max(0, first.span.aStart - options.context);
    const newFrom = Math.max(0, first.span.bStart - first.shift - options.context);
    const oldTo = Math.min(a.length, last.span.aEnd + options.context);
    const newTo = last.span.bEnd - last.shift + (oldTo - last.span.aEnd);
    const body: string[] = [];
    let at = oldFrom;
    for (const { span } of group) {
      append(body, ' ', take(a, at, span.aStart));
      append(body, '-', take(a, span.aStart, span.aEnd));
      append(body, '+', take(b, span.bStart, span.bEnd));
      at = span.aEnd;
    }
    append(body, ' ', take(a, at, oldTo));
    return hunkOf(
      oldFrom,
      oldTo - oldFrom,
      newFrom,
      newTo - newFrom,
      options.showfunc ? titleAbove(oldFrom) : '',
      body,
    );
  });
}
