import type { Budget } from '../budget.js';
import type { RstContext } from '../context.js';
import type { BlockLines } from '../lines.js';
import { preformatted, type RstNode } from '../nodes.js';
import { between, cellLines, measured, type Columns } from './columns.js';
import { parsedTable, type Cell, type RstTable } from './table.js';

export const SIMPLE_TOP = /^=+ [ =]*=$/;
const BORDER = /^=[ =]*$/;
/** Under a row, it joins the columns that one run of dashes covers. */
const UNDERLINE = /^-[ -]*$/;

interface ColumnSpan {
  readonly start: number;
  readonly end: number;
}

function runsOf(border: string): ColumnSpan[] {
  return Array.from(border.matchAll(/[-=]+/g), ({ index, 0: run }) => ({ start: index, end: index + run.length }));
}

/** Undefined if text lies between the runs, or they do not fit the columns. The last column has no end. */
function cellsOf(
  row: Columns[],
  runs: ColumnSpan[],
  columns: ColumnSpan[],
  budget: Budget,
): Cell<string[]>[] | undefined {
  budget.spendOnCells(row.length * columns.length);
  const cells: Cell<string[]>[] = [];
  let column = 0;
  for (const [index, { start, end }] of runs.entries()) {
    const next = runs[index + 1]?.start ?? Infinity;
    const first = column;
    while (column < columns.length && columns[column].start < next) column++;
    if (columns[first]?.start !== start) return undefined;
    if (next < Infinity && row.some((line) => between(line, end, next).trim())) return undefined;
    cells.push({ content: cellLines(row, start, next), colspan: column - first });
  }
  return cells;
}

function read(drawn: Columns[], lines: readonly string[], budget: Budget): RstTable<string[]> | undefined {
  const columns = runsOf(lines[0]);
  const rows: (Cell<string[]>[] | undefined)[] = [];
  let row: Columns[] = [];
  let headRows = 0;
  const endRow = (runs: ColumnSpan[]): void => {
    if (row.length > 0) rows.push(cellsOf(row, runs, columns, budget));
    row = [];
  };
  for (let at = 1; at < lines.length; at++) {
    const isBorder = BORDER.test(lines[at]);
    if (isBorder || UNDERLINE.test(lines[at])) {
      endRow(runsOf(lines[at]));
      if (isBorder && at < lines.length - 1) headRows = rows.length;
      continue;
    }
    // A row goes on in the lines whose first column is empty.
    if (between(drawn[at], 0, columns[0].end).trim()) endRow(columns);
    if (row.length > 0 || lines[at]) row.push(drawn[at]);
  }
  return rows.length > 0 && rows.every((cells) => cells !== undefined) ? { rows, headRows } : undefined;
}

/** The number of its lines. It ends at a border before a blank line, or at the one after that under its headings. */
function lengthOf(lines: BlockLines): number | undefined {
  let length: number | undefined;
  for (let ahead = 1; ahead < lines.left; ahead++) {
    const line = lines.peek(ahead);
    if (!BORDER.test(line)) continue;
    if (length !== undefined || !lines.peek(ahead + 1)) return ahead + 1;
    length = ahead + 1;
  }
  return length;
}

/** One that is drawn wrongly is shown as it was drawn. */
export function simpleTable(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  if (!SIMPLE_TOP.test(lines.peek())) return undefined;
  const length = lengthOf(lines);
  if (length === undefined) return [preformatted(lines.takeWhile(Boolean))];
  const drawn = lines.takeSome(length);
  const table = measured(drawn, (rows) => read(rows, drawn, context.budget));
  return [table ? parsedTable(table, context) : preformatted(drawn)];
}
