import type { RstContext } from '../context.js';
import { indentOf, BlockLines } from '../lines.js';
import { element, type RstNode } from '../nodes.js';

const DASH = /^(?:---?(?!-)|—) *(?=[^ ])/;

/** The text of a paragraph that names the author of a quotation. */
function attributionOf([first, ...rest]: readonly string[]): string | undefined {
  const dash = DASH.exec(first);
  if (!dash || rest.some((line) => indentOf(line) !== indentOf(rest[0]))) return undefined;
  return [first.slice(dash[0].length), ...rest.map((line) => line.trimStart())].join('\n');
}

/** An attribution ends a quotation, so one indented block may hold several. */
export function quotations(all: readonly string[], context: RstContext): RstNode[] {
  const lines = new BlockLines(all);
  const quotes: RstNode[] = [];
  while (lines.hasMore()) {
    const start = lines.at;
    let [end, author]: [number, string | undefined] = [all.length, undefined];
    lines.takeWhile(Boolean);
    while (author === undefined && lines.hasMore()) {
      const before = lines.at;
      author = attributionOf(lines.takeWhile(Boolean));
      if (author !== undefined) end = before;
    }
    const content = context.blocks(all.slice(start, end));
    if (author !== undefined) content.push(element('p', ['— ', ...context.inline(author)]));
    quotes.push(element('blockquote', content));
  }
  return quotes;
}

export function blockQuote(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  return lines.peek().startsWith(' ') ? quotations(lines.indented(), context) : undefined;
}
