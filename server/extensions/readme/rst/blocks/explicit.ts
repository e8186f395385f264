import type { RstContext } from '../context.js';
import { runDirective, runInSubstitution } from '../directives/run.js';
import { withoutBlankEnds, type BlockLines } from '../lines.js';
import { preformatted, type RstNode } from '../nodes.js';
import { marked, NOTE_LABEL, SIMPLE_NAME, unescaped } from '../syntax.js';

export const EXPLICIT = /^(?:\.\.|__)(?: +|$)/;

const NOTE = new RegExp(String.raw`^\[(${NOTE_LABEL})\](?: +|$)`, 'u');
const TARGET = /^_(?:_|`(?<quoted>[^`]+)`|(?<plain>[^\s`].*?))(?<![\s\0]) ?:(?:\s+|$)/s;
const DIRECTIVE = new RegExp(`^(${SIMPLE_NAME}) ?::(?: +|$)`, 'u');
const SUBSTITUTION = /^\|(\S.*?)(?<![\s\\])\|(?:\s+|$)/s;

function target(text: string, { targets }: RstContext): RstNode[] | undefined {
  const match = TARGET.exec(text);
  if (!match) return undefined;
  const name = match.groups?.quoted ?? match.groups?.plain;
  return targets.block(name && unescaped(name), text.slice(match[0].length));
}

function substitution(block: readonly string[], context: RstContext): RstNode[] | undefined {
  const text = block.join('\n');
  const named = SUBSTITUTION.exec(text);
  if (!named) return undefined;
  const name = unescaped(marked(named[1]));
  const [first, ...rest] = text.slice(named[0].length).split('\n');
  const called = DIRECTIVE.exec(first);
  const nodes = called && runInSubstitution(called[1], [first.slice(called[0].length), ...rest], name, context);
  if (!nodes) return undefined;
  context.substitutions.define(name, nodes);
  return [];
}

/** Undefined if it is to be shown as written. */
function construct([first, ...rest]: readonly string[], context: RstContext): RstNode[] | undefined {
  const note = NOTE.exec(first);
  if (note) return [context.footnotes.define(note[1], () => context.blocks([first.slice(note[0].length), ...rest]))];
  const called = DIRECTIVE.exec(first);
  if (called) return runDirective(called[1], [first.slice(called[0].length), ...rest], context);
  // Anything else is a comment.
  return /^\|\S/.test(first) ? substitution([first, ...rest], context) : [];
}

/** What starts with two dots: a target, a footnote, a citation, a directive, a substitution or a comment. */
export function explicitMarkup(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const marker = EXPLICIT.exec(lines.peek())?.[0];
  if (!marker) return undefined;
  const start = lines.at;
  const opening = lines.untilBlank(marker.length).join('\n');
  if (marker.startsWith('_')) return context.targets.block(undefined, marked(opening));
  // An empty comment only ends what is before it.
  if (!opening) return [];
  const anchors = target(marked(opening), context);
  if (anchors) return anchors;
  lines.at = start;
  context.targets.endChain();
  const block = lines.afterMarker(marker.length);
  return construct(block, context) ?? [preformatted(withoutBlankEnds(lines.since(start)))];
}
