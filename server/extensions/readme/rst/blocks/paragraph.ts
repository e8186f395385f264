import type { RstContext } from '../context.js';
import { withoutBlankEnds, type BlockLines } from '../lines.js';
import { element, preformatted, type RstNode } from '../nodes.js';
import { marked, PUNCTUATION } from '../syntax.js';

export const PROMPT = /^>>>( |$)/;
const LITERAL_MARK = '::';

export function doctest(lines: BlockLines): RstNode[] | undefined {
  return PROMPT.test(lines.peek()) ? [preformatted(lines.takeWhile(Boolean), 'pycon')] : undefined;
}

/** It is indented, or else each of its lines starts with the same punctuation character. */
function literalBlock(lines: BlockLines): RstNode[] {
  if (!lines.hasMore()) return [];
  const [first] = lines.peek();
  if (first === ' ') return [preformatted(withoutBlankEnds(lines.indented()))];
  return PUNCTUATION.test(first) ? [preformatted(lines.takeWhile((line) => line.startsWith(first)))] : [];
}

export function paragraph(lines: BlockLines, context: RstContext): RstNode[] {
  const text = lines.takeWhile((line) => line !== '' && !line.startsWith(' ')).join('\n');
  const isBeforeLiteral = text.endsWith(LITERAL_MARK) && /(?<!\0)::$/.test(marked(text));
  if (!isBeforeLiteral) return [element('p', context.inline(text))];
  const before = text.slice(0, -LITERAL_MARK.length);
  const lead = /\S$/.test(before) ? `${before}:` : before.trimEnd();
  return [...(lead ? [element('p', context.inline(lead))] : []), ...literalBlock(lines)];
}
