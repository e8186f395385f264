import type { RstContext } from '../context.js';
import type { BlockLines } from '../lines.js';
import { element, type RstNode } from '../nodes.js';

export const VERSE = /^\|( +|$)/;
const DEEPEST = 16;

interface Verse {
  readonly indent: number;
  readonly nodes: readonly RstNode[];
}

/** Each run of lines that are indented more than the least is a block within the block. */
function nested(verses: readonly Verse[], depth: number): RstNode {
  const least = verses.reduce((indent, verse) => Math.min(indent, verse.indent), Infinity);
  const children: RstNode[] = [];
  let deeper: Verse[] = [];
  const endRun = (): void => {
    if (deeper.length > 0) children.push(nested(deeper, depth + 1));
    deeper = [];
  };
  for (const verse of verses) {
    if (verse.indent > least && depth < DEEPEST) {
      deeper.push(verse);
      continue;
    }
    endRun();
    children.push(element('div', verse.nodes.length > 0 ? verse.nodes : [element('br', [])]));
  }
  endRun();
  return element('div', children, { class: 'md-lines' });
}

/** Each line is given with its indentation. An empty one takes that of the line before. */
export function versesOf(lines: readonly (readonly [indent: number, text: string])[], context: RstContext): RstNode {
  let last = 0;
  const verses = lines.map(([indent, text]) => {
    if (text) last = indent;
    return { indent: last, nodes: context.inline(text) };
  });
  return nested(verses, 0);
}

export function lineBlock(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const verses: [number, string][] = [];
  for (let marker = VERSE.exec(lines.peek()); marker; marker = VERSE.exec(lines.peek())) {
    const text = lines.untilBlank(marker[0].length).join('\n');
    verses.push([marker[1].length - 1, text.trim()]);
  }
  return verses.length > 0 ? [versesOf(verses, context)] : undefined;
}
