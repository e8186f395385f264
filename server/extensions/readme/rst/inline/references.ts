import type { RstContext } from '../context.js';
import type { RstNode } from '../nodes.js';
import { urlOf } from '../standalone.js';
import { nameKey, unescaped, withoutWrapping } from '../syntax.js';
import type { LinkTarget } from '../targets.js';

const ANONYMOUS = '__';
const EMBEDDED = /(?<=^|\s)<(?!\s)((?:[^<>\0]|\0.)+)(?<!\s)>$/s;

/** `marks` are its underscores. `otherwise` is shown if there is no such target. */
export function reference(
  content: readonly RstNode[],
  name: string,
  marks: string,
  otherwise: readonly RstNode[],
  { targets }: RstContext,
): RstNode {
  if (marks === ANONYMOUS) return targets.anonymousReference(content, otherwise);
  return targets.reference(content, { alias: nameKey(name) }, otherwise);
}

function embeddedTarget(text: string): LinkTarget {
  const isAlias = /(?<!\0)_$/.test(text) && !/^[a-z][a-z\d+.-]*:\S/i.test(text);
  return isAlias ? { alias: nameKey(unescaped(text.slice(0, -1))) } : { url: urlOf(withoutWrapping(text)) };
}

/** A phrase in backquotes, which may end with its own target in angle brackets. */
export function phraseReference(phrase: string, marks: string, written: string, context: RstContext): RstNode {
  const embedded = EMBEDDED.exec(phrase);
  if (!embedded) return reference([unescaped(phrase)], unescaped(phrase), marks, [written], context);
  const target = embeddedTarget(embedded[1]);
  const label = unescaped(phrase.slice(0, embedded.index).trimEnd()) || (target.url ?? target.alias ?? '');
  if (marks !== ANONYMOUS && target.alias !== nameKey(label)) context.targets.define(label, target);
  return context.targets.reference([label], target, [written]);
}
