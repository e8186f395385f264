import { HgwebError } from '../../base/errors.js';
import { fromBytes, NEWLINE, type Node } from '../../base/text/bytes.js';
import { LINE_WORK } from '../../base/text/text.js';
import { spend } from '../../base/work/interrupt.js';
import { forEachHunk } from '../../store/delta.js';

/*
 * A manifest's text has a line "path NUL node [flag]" for each file, sorted by path. The flag is
 * "x" (executable), "l" (symbolic link) or, in a tree manifest, "t" (a folder with its own manifest).
 */
export type FileFlags = '' | 'x' | 'l';

export interface ManifestLine {
  readonly name: string;
  readonly node: Node;
  readonly flags: FileFlags | 't';
  /** Where the next line starts. */
  readonly end: number;
}

const NODE_DIGITS = 40;

export function readLine(text: Buffer, start: number): ManifestLine {
  const nodeAt = text.indexOf(0, start) + 1;
  spend(LINE_WORK + Math.max(0, nodeAt - start));
  const flagAt = nodeAt + NODE_DIGITS;
  const flags = text[flagAt] === NEWLINE ? '' : String.fromCharCode(text[flagAt]);
  const end = flagAt + flags.length + 1;
  if (nodeAt === 0 || text[end - 1] !== NEWLINE || (flags !== '' && flags !== 'x' && flags !== 'l' && flags !== 't')) {
    throw new HgwebError('corrupt', 'a manifest is damaged');
  }
  return { name: fromBytes(text, start, nodeAt - 1), node: text.toString('latin1', nodeAt, flagAt), flags, end };
}

/** A manifest's delta has whole lines only. `removed` hears of each range of the base that it takes away. */
export function* linesAdded(
  delta: Buffer,
  baseLength: number,
  removed?: (start: number, end: number) => void,
): Generator<ManifestLine> {
  const added: Buffer[] = [];
  forEachHunk(delta, baseLength, (start, end, at, length) => {
    added.push(delta.subarray(at, at + length));
    if (end > start) removed?.(start, end);
  });
  for (const text of added) yield* linesOf(text);
}

export function* linesOf(text: Buffer): Generator<ManifestLine> {
  for (let at = 0; at < text.length;) {
    const line = readLine(text, at);
    yield line;
    at = line.end;
  }
}

/** The start of the first line that sorts after `prefix`, or, unless `past`, that starts with it. */
function seek(text: Buffer, prefix: Buffer, past: boolean, low = 0): number {
  for (let high = text.length; low < high;) {
    let start = (low + high) >>> 1;
    while (start > low && text[start - 1] !== NEWLINE) start--;
    let order = 0;
    for (let i = 0; order === 0 && i < prefix.length; i++) order = (text[start + i] ?? -1) - prefix[i];
    if (order < 0 || (past && order === 0)) low = text.indexOf(NEWLINE, start) + 1 || high;
    else high = start;
  }
  return low;
}

/** The bytes [start, end) that hold the lines which start with `prefix`. */
export function rangeOf(text: Buffer, prefix: Buffer): [start: number, end: number] {
  const start = seek(text, prefix, false);
  return [start, seek(text, prefix, true, start)];
}

/** Calls `visit` with each line that is not in both texts, paired by name. */
export function compareTexts(a: Buffer, b: Buffer, visit: (before?: ManifestLine, after?: ManifestLine) => void): void {
  let i = 0;
  let j = 0;
  while (i < a.length || j < b.length) {
    let same = 0;
    const most = Math.min(a.length - i, b.length - j);
    for (let step = 4096; step >= 256; step /= 16) {
      while (same + step <= most && a.compare(b, j + same, j + same + step, i + same, i + same + step) === 0)
        same += step;
    }
    while (same < most && a[i + same] === b[j + same]) same++;
    const order = same === most ? b.length - j - (a.length - i) : a[i + same] - b[j + same];
    while (same > 0 && a[i + same - 1] !== NEWLINE) same--;
    i += same;
    j += same;

    const before = i < a.length ? readLine(a, i) : undefined;
    const after = j < b.length ? readLine(b, j) : undefined;
    if (!before && !after) return;
    const paired = before?.name === after?.name;
    const takeBefore = paired || !after || (before !== undefined && order < 0);
    const takeAfter = paired || !takeBefore;
    visit(takeBefore ? before : undefined, takeAfter ? after : undefined);
    if (takeBefore && before) i = before.end;
    if (takeAfter && after) j = after.end;
  }
}
