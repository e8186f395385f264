import type { RstContext } from '../context.js';
import type { BlockLines } from '../lines.js';
import { caption, element, type RstNode } from '../nodes.js';
import { isRule } from '../syntax.js';
import { widthOf } from '../tables/columns.js';

/** A shorter one is taken for text, unless it covers its title. */
const SHORTEST_RULE = 4;

const isLongRule = (line: string): boolean => isRule(line) && line.length >= SHORTEST_RULE;
const adorns = (rule: string, text: string): boolean =>
  isLongRule(rule) || (isRule(rule) && rule.length >= widthOf(text));

function heading(text: string, style: string, context: RstContext): RstNode[] {
  const title = context.inline(text.trim());
  return [context.isAtTop ? context.sections.begin(style, title) : caption(title)];
}

export function overlinedTitle(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const [over, text, under] = [lines.peek(), lines.peek(1), lines.peek(2)];
  const isClosed = under === over || (isLongRule(under) && under[0] === over[0]);
  if (!text || !isClosed || !adorns(over, text) || isLongRule(text)) return undefined;
  lines.takeSome([over, text, under].length);
  return heading(text, over[0] + under[0], context);
}

export function underlinedTitle(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const [text, under] = [lines.peek(), lines.peek(1)];
  if (!adorns(under, text) || isLongRule(text)) return undefined;
  lines.takeSome([text, under].length);
  return heading(text, under[0], context);
}

export function transition(lines: BlockLines): RstNode[] | undefined {
  if (!isLongRule(lines.peek()) || lines.peek(1)) return undefined;
  lines.take();
  return [element('hr', [])];
}
