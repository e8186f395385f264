import type { RstContext } from '../context.js';
import { element, type Element, type RstNode } from '../nodes.js';

export interface Cell<Content> {
  readonly content: Content;
  readonly colspan?: number;
  readonly rowspan?: number;
}

export interface RstTable<Content> {
  readonly rows: readonly (readonly Cell<Content>[])[];
  /** So many of the first rows, and of the first columns, are headings. */
  readonly headRows: number;
  readonly stubColumns?: number;
}

const spanOf = (count = 1): number | undefined => (count > 1 ? count : undefined);

export function tableOf({ rows, headRows, stubColumns = 0 }: RstTable<readonly RstNode[]>): Element {
  const rowOf = (cells: readonly Cell<readonly RstNode[]>[], row: number): RstNode => {
    const children = cells.map(({ content, colspan, rowspan }, column) => {
      const tag = row < headRows || column < stubColumns ? 'th' : 'td';
      return element(tag, content, { colspan: spanOf(colspan), rowspan: spanOf(rowspan) });
    });
    return element('tr', children);
  };
  const all = rows.map(rowOf);
  const head = headRows > 0 ? [element('thead', all.slice(0, headRows))] : [];
  return element('table', [...head, element('tbody', all.slice(headRows))]);
}

/** A table whose cells are still lines of source. */
export function parsedTable(table: RstTable<readonly string[]>, context: RstContext): Element {
  const rows = table.rows.map((cells) => cells.map((cell) => ({ ...cell, content: context.blocks(cell.content) })));
  return tableOf({ ...table, rows });
}
