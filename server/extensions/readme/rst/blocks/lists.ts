import type { RstContext } from '../context.js';
import type { BlockLines } from '../lines.js';
import { element, type RstNode } from '../nodes.js';
import { FIELD } from '../syntax.js';
import { enumeratorOf, nextEnumerator, type Enumerator } from './enumerators.js';

const BULLET = /^([-*+•‣⁃])(?: +|$)/;

const ARGUMENT = String.raw`(?:[a-zA-Z][\w-]*|<[^<>]+>)`;
const OPTION = String.raw`(?:[-+][a-zA-Z\d](?: ?${ARGUMENT})?|(?:--|/)[a-zA-Z\d][\w-]*(?:[ =]${ARGUMENT})?)`;
const OPTIONS = new RegExp(`^(${OPTION}(?:, ${OPTION})*)(?:  +|$)`);
const CLASSIFIER = /(?<! ) +: +/;

export function bulletList(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const bullet = BULLET.exec(lines.peek())?.[1];
  if (!bullet) return undefined;
  const items: RstNode[] = [];
  while (lines.hasMore()) {
    const marker = BULLET.exec(lines.peek());
    if (marker?.[1] !== bullet) break;
    items.push(element('li', context.blocks(lines.item(marker[0].length))));
  }
  return [element('ul', items)];
}

/** A paragraph may begin like an item, as with "A. Einstein". Its second line tells them apart. */
function isItem(lines: BlockLines, enumerator: Enumerator): boolean {
  const second = lines.peek(1);
  return /^( |$)/.test(second) || nextEnumerator(second, enumerator) !== undefined;
}

export function enumeratedList(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const first = enumeratorOf(lines.peek());
  if (!first || !isItem(lines, first)) return undefined;
  const items: RstNode[] = [];
  let enumerator: Enumerator | undefined = first;
  while (enumerator && isItem(lines, enumerator)) {
    items.push(element('li', context.blocks(lines.item(enumerator.length))));
    enumerator = lines.hasMore() ? nextEnumerator(lines.peek(), enumerator) : undefined;
  }
  const type = /[a-z]/i.test(first.sequence) ? first.sequence : undefined;
  return [element('ol', items, { type, start: first.ordinal === 1 ? undefined : first.ordinal })];
}

type ListEntry = [term: RstNode[], description: string[]];

/** A `dl` of the entries that `read` gives, until it gives none. */
function entries(
  lines: BlockLines,
  context: RstContext,
  read: () => ListEntry | undefined,
  kind?: string,
): RstNode[] | undefined {
  const children: RstNode[] = [];
  for (let entry = read(); entry; entry = lines.hasMore() ? read() : undefined) {
    const [term, description] = entry;
    children.push(element('dt', term), element('dd', context.blocks(description)));
  }
  return children.length > 0 ? [element('dl', children, { class: kind })] : undefined;
}

export function fieldList(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const read = (): ListEntry | undefined => {
    const field = FIELD.exec(lines.peek());
    return field ? [context.inline(field[1]), lines.afterMarker(field[0].length)] : undefined;
  };
  return entries(lines, context, read, 'md-fields');
}

export function optionList(lines: BlockLines, context: RstContext): RstNode[] | undefined {
  const read = (): ListEntry | undefined => {
    const options = OPTIONS.exec(lines.peek());
    if (!options) return undefined;
    const start = lines.at;
    const description = lines.afterMarker(options[0].length);
    if (description.some(Boolean)) return [[element('code', [options[1]])], description];
    lines.at = start;
    return undefined;
  };
  return entries(lines, context, read);
}

/** A term, with each of its classifiers set apart. A colon within inline markup is no delimiter. */
function termOf(nodes: readonly RstNode[]): RstNode[] {
  const parts: RstNode[][] = [[]];
  for (const node of nodes) {
    const [first, ...others] = typeof node === 'string' ? node.split(CLASSIFIER) : [node];
    parts[parts.length - 1].push(first);
    for (const other of others) parts.push([other]);
  }
  const [term, ...classifiers] = parts;
  return [...term, ...classifiers.map((part) => element('span', [' : ', ...part], { class: 'md-classifier' }))];
}

/** `beginsOther` says whether a line begins some other construct, which ends the list. */
export function definitionList(
  lines: BlockLines,
  context: RstContext,
  beginsOther: (line: string) => boolean,
): RstNode[] | undefined {
  const start = lines.at;
  const read = (): ListEntry | undefined => {
    if (!lines.peek(1).startsWith(' ') || (lines.at > start && beginsOther(lines.peek()))) return undefined;
    return [termOf(context.inline(lines.take())), lines.indented()];
  };
  return entries(lines, context, read);
}

export function beginsList(line: string): boolean {
  return [BULLET, FIELD, OPTIONS].some((marker) => marker.test(line)) || enumeratorOf(line) !== undefined;
}
