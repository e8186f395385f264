import type { Context } from '../context.js';
import type { Node } from '../nodes.js';
import { urlOf } from '../standalone.js';
import { nameKey, unescaped, withoutWrapping } from '../syntax.js';
import type { Target } from '../targets.js';

const ANONYMOUS = '__';
const EMBEDDED = /(?<=^|\s)<(?!\s)((?:[^<>\0]|\0.)+)(?<!\s)>$/s;

/** `marks` are its underscores. `otherwise` is shown if there is no such target. */
export function reference(
  content: readonly Node[],
  name: string,
  marks: string,
  otherwise: readonly Node[],
  { targets }: Context,
): Node {
  if (marks === ANONYMOUS) return targets.anonymousReference(content, otherwise);
  return targets.reference(content, { alias: nameKey(name) }, otherwise);
}

function embeddedTarget(text: string): Target {
  const isAlias = /(?<!\0)_$/.test(text) && !/^[a-z][a-z\d+.-]*:\S/i.test(text);
  return isAlias ? { alias: nameKey(unescaped(text.slice(0, -1))) } : { url: urlOf(withoutWrapping(text)) };
}

/** A phrase in backquotes, which may end with its own target in angle brackets. */
export function phraseReference(phrase: string, marks: string, written: string, context: Context): Node {
  const embedded = EMBEDDED.exec(phrase);
  if (!embedded) return reference([unescaped(phrase)], unescaped(phrase), marks, [written], context);
  const target = embeddedTarget(embedded[1]);
  const label = unescaped(phrase.slice(0, embedded.index).trimEnd()) || (target.url ?? target.alias ?? '');
  if (marks !== ANONYMOUS && target.alias !== nameKey(label)) context.targets.define(label, target);
  return context.targets.reference([label], target, [written]);
}
