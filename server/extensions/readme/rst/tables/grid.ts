import type { RstContext } from '../context.js';
import type { BlockLines } from '../lines.js';
import { preformatted, type RstNode } from '../nodes.js';
import { cellLines, measured, type Columns } from './columns.js';
import { parsedTable, type Cell, type RstTable } from './table.js';

export const GRID_BORDER = /^\+-[-+]+-\+$/;
const HEAD_BORDER = /^\+=[=+]+=\+$/;
/** A drawing full of corners has very many ways to be read. A true table needs each character a few times. */
const LOOKS_PER_CHARACTER = 16;

/** The rows and columns of a cell's borders. */
interface Box {
  readonly top: number;
  readonly left: number;
  readonly bottom: number;
  readonly right: number;
}

class GridDrawing {
  private looks: number;

  constructor(private readonly rows: readonly Columns[]) {
    this.looks = rows.length * rows[0].length * LOOKS_PER_CHARACTER;
  }

  private is(row: number, column: number, stroke: string): boolean {
    const character = this.rows[row]?.[column];
    return this.looks-- > 0 && (character === '+' || character === stroke);
  }

  private isCorner(row: number, column: number): boolean {
    return this.rows[row][column] === '+';
  }

  private isClosed({ top, left, bottom, right }: Box): boolean {
    for (let column = right - 1; column > left; column--) if (!this.is(bottom, column, '-')) return false;
    for (let row = bottom - 1; row > top; row--) if (!this.is(row, left, '|')) return false;
    return this.isCorner(bottom, left);
  }

  /** The narrowest, and then the lowest, box with this corner. */
  private boxAt(top: number, left: number): Box | undefined {
    for (let right = left + 1; this.is(top, right, '-'); right++) {
      if (!this.isCorner(top, right)) continue;
      for (let bottom = top + 1; this.is(bottom, right, '|'); bottom++) {
        const box = { top, left, bottom, right };
        if (this.isCorner(bottom, right) && this.isClosed(box)) return box;
      }
    }
    return undefined;
  }

  /** In reading order. Undefined unless they cover the drawing exactly. */
  boxes(): Box[] | undefined {
    const lastRow = this.rows.length - 1;
    /** For each column, the row down to which it is covered. */
    const covered = new Array<number>(this.rows[0].length - 1).fill(0);
    const boxes: Box[] = [];
    for (let top = 0; top < lastRow; top++)
      for (let left = covered.indexOf(top); left >= 0; left = covered.indexOf(top, left)) {
        const box = this.boxAt(top, left);
        if (!box || covered.slice(left, box.right).some((row) => row !== top)) return undefined;
        covered.fill(box.bottom, left, box.right);
        boxes.push(box);
      }
    return boxes.length > 0 ? boxes : undefined;
  }
}

/** The place of each border among all of them. */
function ranksOf(borders: readonly number[]): (border: number) => number {
  const sorted = [...new Set(borders)].sort((a, b) => a - b);
  const ranks = new Map(sorted.map((border, rank) => [border, rank]));
  return (border) => ranks.get(border) ?? 0;
}

/** The rows and columns of all corners on the boxes' borders. Even one at which no line starts divides the table. */
function cornersOf(drawn: readonly Columns[], boxes: readonly Box[]): { rows: number[]; columns: number[] } {
  const [rows, columns]: number[][] = [[], []];
  for (const { top, left, bottom, right } of boxes) {
    for (let row = top; row <= bottom; row++) if (drawn[row][left] === '+' || drawn[row][right] === '+') rows.push(row);
    for (let column = left; column <= right; column++)
      if (drawn[top][column] === '+' || drawn[bottom][column] === '+') columns.push(column);
  }
  return { rows, columns };
}

function read(drawn: Columns[], headBorder: number): RstTable<string[]> | undefined {
  if (drawn.some((row) => row.length !== drawn[0].length)) return undefined;
  const boxes = new GridDrawing(drawn).boxes();
  if (!boxes) return undefined;
  const corners = cornersOf(drawn, boxes);
  const [rowOf, columnOf] = [ranksOf(corners.rows), ranksOf(corners.columns)];
  const rows = Array.from({ length: rowOf(drawn.length - 1) }, (): Cell<string[]>[] => []);
  for (const { top, left, bottom, right } of boxes)
    rows[rowOf(top)].push({
      content: cellLines(drawn.slice(top + 1, bottom), left + 1, right),
      colspan: columnOf(right) - columnOf(left),
      rowspan: rowOf(bottom) - rowOf(top),
    });
  return { rows, headRows: rowOf(headBorder) };
}

/** One that is drawn wrongly is shown as it was drawn. */
export function gridTable(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  if (!GRID_BORDER.test(lines.peek())) return undefined;
  const drawn = lines.takeWhile((line) => /^[+|]/.test(line));
  const headBorder = drawn.findIndex((line) => HEAD_BORDER.test(line));
  const plain = drawn.map((line) => (HEAD_BORDER.test(line) ? line.replaceAll('=', '-') : line));
  const table = measured(plain, (rows) => read(rows, headBorder));
  return [table ? parsedTable(table, context) : preformatted(drawn)];
}
