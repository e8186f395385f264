import type { RstContext } from '../context.js';
import type { BlockLines } from '../lines.js';
import type { RstNode } from '../nodes.js';
import { GRID_BORDER, gridTable } from '../tables/grid.js';
import { SIMPLE_TOP, simpleTable } from '../tables/simple.js';
import { EXPLICIT, explicitMarkup } from './explicit.js';
import { lineBlock, VERSE } from './line-block.js';
import { beginsList, bulletList, definitionList, enumeratedList, fieldList, optionList } from './lists.js';
import { doctest, paragraph, PROMPT } from './paragraph.js';
import { blockQuote } from './quote.js';
import { overlinedTitle, transition, underlinedTitle } from './title.js';
import { isRule } from '../syntax.js';

/** It takes no line, and gives undefined, unless its construct begins here. */
type BlockParser = (lines: BlockLines, context: RstContext) => RstNode[] | undefined;

function beginsOther(line: string): boolean {
  const markers = [EXPLICIT, VERSE, PROMPT, GRID_BORDER, SIMPLE_TOP];
  return beginsList(line) || isRule(line) || markers.some((marker) => marker.test(line));
}

/** Where a line could begin several, the first has it. */
const READERS: BlockParser[] = [
  blockQuote,
  bulletList,
  enumeratedList,
  fieldList,
  optionList,
  doctest,
  lineBlock,
  gridTable,
  simpleTable,
  transition,
  overlinedTitle,
  underlinedTitle,
  (lines, context) => definitionList(lines, context, beginsOther),
];

/** Reads the construct that begins at the next line, which is not blank. */
export function block(lines: BlockLines, context: RstContext): RstNode[] {
  const explicit = explicitMarkup(lines, context);
  if (explicit) return explicit;
  context.targets.endChain();
  for (const read of READERS) {
    const nodes = read(lines, context);
    if (nodes) return nodes;
  }
  return paragraph(lines, context);
}
