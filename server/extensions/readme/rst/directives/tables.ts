import type { RstContext } from '../context.js';
import { dedented, linesOf } from '../lines.js';
import { caption, element, isAnchor, isElement, type Element, type RstNode } from '../nodes.js';
import { recordsOf, type Dialect } from '../tables/csv.js';
import { parsedTable, tableOf, type RstTable } from '../tables/table.js';
import { countOf, type DirectiveCall, type Directives } from './call.js';
import { characterOf } from './replacements.js';

const LAYOUT = 'align width widths';
const HEADINGS = 'header-rows stub-columns';
const NAMED_CHARACTERS = new Map([
  ['tab', '\t'],
  ['space', ' '],
]);
const HEADER_DIALECT: Dialect = { delimiter: ',', quote: '"', escape: '\\' };

/** What is no table after all is still shown, under the title. */
function titled(title: readonly RstNode[], nodes: RstNode[]): RstNode[] {
  const [first, ...rest] = nodes;
  if (title.length === 0) return nodes;
  if (!isElement(first, 'table')) return [caption(title), ...nodes];
  return [element('table', [element('caption', title), ...first.children]), ...rest];
}

/** Short rows are filled up with empty cells. */
function tableFrom<T>(
  rows: readonly (readonly (readonly T[])[])[],
  call: DirectiveCall,
  { budget }: RstContext,
): RstTable<readonly T[]> {
  const length = rows.reduce((most, cells) => Math.max(most, cells.length), 0);
  budget.spendOnCells(length * rows.length);
  return {
    rows: rows.map((cells) => Array.from({ length }, (_, column) => ({ content: cells[column] ?? [] }))),
    headRows: countOf(call, 'header-rows', 0),
    stubColumns: countOf(call, 'stub-columns', 0),
  };
}

/** The content of each item, if the nodes are one bullet list. */
function itemsOf(nodes: readonly RstNode[]): (readonly RstNode[])[] | undefined {
  const [list, ...others] = nodes.filter((node) => !isAnchor(node));
  if (!isElement(list, 'ul') || others.length > 0) return undefined;
  return list.children.map((item) => (item as Element).children);
}

function listTable(call: DirectiveCall, context: RstContext): RstNode[] {
  const title = context.inline(call.argument);
  const nodes = context.blocks(call.content);
  const rows = itemsOf(nodes)?.map(itemsOf);
  const isTable = rows?.every((cells) => cells !== undefined);
  return titled(title, rows && isTable ? [tableOf(tableFrom(rows, call, context))] : nodes);
}

function dialectOf({ options }: DirectiveCall): Dialect {
  const character = (name: string): string | undefined => {
    const value = options.get(name);
    return value ? (NAMED_CHARACTERS.get(value) ?? characterOf(value)) : undefined;
  };
  return {
    delimiter: character('delim') ?? ',',
    quote: character('quote') ?? '"',
    escape: character('escape'),
    keepsSpace: options.has('keepspace'),
  };
}

/** Older versions of docutils read the header with commas, whatever the table has; newer ones do not. */
function headerOf({ options }: DirectiveCall, dialect: Dialect): string[][] | undefined {
  const text = options.get('header') ?? '';
  const isLikeTable = dialect.delimiter.trim() !== '' && dialect.delimiter !== ',' && text.includes(dialect.delimiter);
  return recordsOf(text, isLikeTable ? dialect : HEADER_DIALECT);
}

function csvTable(call: DirectiveCall, context: RstContext): RstNode[] | undefined {
  const dialect = dialectOf(call);
  const header = headerOf(call, dialect);
  const body = recordsOf(call.content.join('\n'), dialect);
  if (!header || !body?.length) return undefined;
  const rows = [...header, ...body].map((fields) => fields.map((field) => dedented(linesOf(field))));
  const table = tableFrom(rows, call, context);
  const title = context.inline(call.argument);
  return titled(title, [parsedTable({ ...table, headRows: table.headRows + header.length }, context)]);
}

export const TABLES: Directives = {
  table: {
    takes: 'both',
    options: LAYOUT,
    run: ({ argument, content }, context) => titled(context.inline(argument), context.blocks(content)),
  },
  'list-table': { takes: 'both', options: `${LAYOUT} ${HEADINGS}`, run: listTable },
  'csv-table': {
    takes: 'both',
    options: `${LAYOUT} ${HEADINGS} header delim quote escape keepspace encoding`,
    run: csvTable,
  },
};
