import { withoutLineEnd } from '../../../base/text/text.js';
import type { Markup } from '../../../html/markup.js';
import type { Hunk } from '../../../repo/diff/hunks.js';
import { markChange } from './inline-changes.js';

/** One line of a diff on a page. */
export interface Row {
  readonly kind: 'same' | 'del' | 'add' | 'note';
  /** hgweb's anchor for the line, such as "l1.5". */
  readonly id: string;
  readonly old?: number;
  readonly new?: number;
  text: Markup | string;
}

/** Two lines side by side; one side is empty where lines were only added or only removed. */
export interface RowPair {
  readonly left?: Row;
  readonly right?: Row;
}

const KINDS: Record<string, Row['kind']> = { ' ': 'same', '-': 'del', '+': 'add', '\\': 'note' };

/** Puts each removed line beside the added line that takes its place. */
function pairRows(rows: readonly Row[]): RowPair[] {
  const pairs: RowPair[] = [];
  for (let at = 0; at < rows.length;) {
    const run = (kind: Row['kind']): Row[] => {
      const found: Row[] = [];
      for (
        ;
        rows[at]?.kind === kind || (found.length > 0 && rows[at]?.kind === 'note' && rows[at + 1]?.kind === 'add');
        at++
      ) {
        if (rows[at].kind === kind) found.push(rows[at]);
      }
      return found;
    };
    if (rows[at].kind !== 'del' && rows[at].kind !== 'add') {
      pairs.push({ left: rows[at], right: rows[at++] });
      continue;
    }
    const [removed, added] = [run('del'), run('add')];
    for (let i = 0; i < removed.length || i < added.length; i++) pairs.push({ left: removed[i], right: added[i] });
  }
  return pairs;
}

export function markPairs(pairs: readonly RowPair[]): void {
  for (const { left, right } of pairs) {
    if (left?.kind === 'del' && right && typeof left.text === 'string' && typeof right.text === 'string') {
      [left.text, right.text] = markChange(left.text, right.text);
    }
  }
}

/** One hunk, both as a unified and as a side-by-side diff shows it. */
export interface HunkRows {
  readonly id: string;
  readonly heading: string;
  readonly rows: Row[];
  readonly pairs: RowPair[];
  /** The unchanged lines before it, and after it if it is the last. */
  above?: Gap;
  below?: Gap;
}

/** Lines that no hunk has. They are given only if they were asked for; otherwise `href` leads to them. */
export interface Gap {
  readonly id: string;
  readonly length: number;
  readonly href: string;
  readonly rows?: Row[];
}

/** `anchor` and a line's number make its id; the first line has the number `first`. */
export function rowsOf(
  hunks: readonly Hunk[],
  anchor: string,
  first: number,
  readable: (text: string) => string,
): HunkRows[] {
  let number = first;
  return hunks.map(({ lines: [heading, ...lines], oldStart, newStart }) => {
    let [old, current] = [oldStart, newStart];
    const id = anchor + number++;
    const rows = lines.map((line): Row => {
      const kind = KINDS[line[0]];
      return {
        kind,
        id: anchor + number++,
        old: kind === 'same' || kind === 'del' ? old++ : undefined,
        new: kind === 'same' || kind === 'add' ? current++ : undefined,
        text: readable(withoutLineEnd(line.slice(1))),
      };
    });
    const pairs = pairRows(rows);
    markPairs(pairs);
    return { id, heading: readable(withoutLineEnd(heading)), rows, pairs };
  });
}
