import { dedented, type Lines } from './lines.js';

/** Each row's cells, as their lines. The first `headRows` are headings. */
export interface Table {
  readonly rows: string[][][];
  readonly headRows: number;
}

export const GRID_BORDER = /^\+[-=][-=+]*\+$/;
export const SIMPLE_BORDER = /^=+ [ =]*=$/;
const MOST_COLUMNS = 50;

function cellsOf(lines: readonly string[], columns: readonly [number, number][]): string[][] {
  return columns.map(([start, end]) => dedented(lines.map((line) => line.slice(start, end).trimEnd())));
}

function columnsOf(border: string, run: RegExp): [number, number][] {
  return Array.from(border.matchAll(run), ({ index, 0: { length } }) => [index, index + length]);
}

/** Undefined if some cell spans others, which is then better shown as it was drawn. */
export function gridTable(lines: readonly string[]): Table | undefined {
  const columns = columnsOf(lines[0], /[-=]+/g);
  const isRegular = (line: string): boolean => columns.every(([, end]) => line[end] === (line[0] === '+' ? '+' : '|'));
  if (columns.length > MOST_COLUMNS || !lines.every(isRegular) || !GRID_BORDER.test(lines[lines.length - 1]))
    return undefined;
  const rows: string[][][] = [];
  let [start, headRows] = [1, 0];
  for (let at = 1; at < lines.length; at++) {
    if (!GRID_BORDER.test(lines[at])) continue;
    rows.push(cellsOf(lines.slice(start, at), columns));
    if (lines[at].includes('=')) headRows = rows.length;
    start = at + 1;
  }
  return { rows, headRows };
}

export function simpleTable(lines: Lines): Table {
  const columns = columnsOf(lines.take(), /=+/g).slice(0, MOST_COLUMNS);
  columns[columns.length - 1][1] = Infinity;
  const rows: string[][] = [];
  let headRows = 0;
  while (lines.hasMore()) {
    const line = lines.take();
    if (SIMPLE_BORDER.test(line) && !lines.peek()) break;
    if (SIMPLE_BORDER.test(line)) headRows = rows.length;
    else if (/^[- ]+$/.test(line)) continue;
    // A row goes on in the lines whose first column is empty.
    else if (rows.length > 0 && !line.slice(...columns[0]).trim()) rows[rows.length - 1].push(line);
    else rows.push([line]);
  }
  return { rows: rows.map((row) => cellsOf(row, columns)), headRows };
}
