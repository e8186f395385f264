import { randomUUID } from 'node:crypto';
import type { Element, Root } from 'hast';
import type { Token } from 'markdown-it';
import { LANGUAGE, REL, RIGHT_TO_LEFT } from '../allowed.js';
import { ANCHOR_PREFIX } from '../sanitize.js';

/*
 * Sanitizing HTML costs more than making it. Most blocks do not need it: the parser has escaped their text, and they
 * have no HTML of the author's, no anchor and no address but a web link. Each run of such plain blocks is written out at
 * once. A placeholder goes through the sanitizer for it, and is then replaced in the tree.
 */

const PLAIN_TYPES = new Set([
  ...'inline text softbreak hardbreak code_inline code_block fence hr'.split(' '),
  ...'paragraph blockquote bullet_list ordered_list list_item em strong s link'
    .split(' ')
    .flatMap((name) => [`${name}_open`, `${name}_close`]),
]);
const WEB_LINK = /^https?:\/\//;
/** Deeper blocks and spans go to the sanitizer, which limits their depth. */
const DEEPEST = 20;
/** The content of these elements affects how `Document` treats them, or must have no link. */
const NO_PLAIN_BLOCK_WITHIN = /^(a|h\d)$/;

function isPlain(token: Token): boolean {
  const { type, level, content, info, children } = token;
  if (!PLAIN_TYPES.has(type) || level > DEEPEST || RIGHT_TO_LEFT.test(content)) return false;
  if (type === 'link_open') return WEB_LINK.test(String(token.attrGet('href')));
  if (type === 'fence') return /^\s*$/.test(info) || LANGUAGE.test(`language-${info.trim().split(/\s/, 1)[0]}`);
  // A task has a class.
  if (type === 'list_item_open') return !token.attrs;
  return (children ?? []).every(isPlain);
}

/** Joins the top-level blocks into runs that are all plain, or all not. */
function runsOf(tokens: readonly Token[]): { tokens: Token[]; isPlain: boolean }[] {
  const runs: ReturnType<typeof runsOf> = [];
  for (let start = 0, end = 1; start < tokens.length; start = end++) {
    for (let depth = tokens[start].nesting; depth > 0;) depth += tokens[end++].nesting;
    const block = tokens.slice(start, end);
    const plain = block.every(isPlain);
    if (runs.at(-1)?.isPlain !== plain) runs.push({ tokens: [], isPlain: plain });
    for (const token of block) runs[runs.length - 1].tokens.push(token);
  }
  return runs;
}

/** Adds the attributes that `Document` would. The text is escaped, so these can only match the parser's own tags. */
const adjusted = (html: string): string =>
  html.replaceAll('<pre>', '<pre tabindex="0">').replace(/<a href="[^>]*/g, `$& rel="${REL.join(' ')}"`);

/** Replaces each placeholder that it finds, and takes it out of `written`. */
function restore(parent: Root | Element, written: Map<unknown, string>): void {
  parent.children.forEach((child, i) => {
    if (child.type !== 'element' || NO_PLAIN_BLOCK_WITHIN.test(child.tagName)) return;
    const value = written.get(child.properties.id);
    if (written.delete(child.properties.id)) parent.children[i] = { type: 'raw', value } as never;
    else restore(child, written);
  });
}

/** The same as `sanitize(write(tokens))`, with the plain blocks as raw nodes. */
export function sanitizedApart(
  tokens: Token[],
  write: (tokens: Token[]) => string,
  sanitize: (html: string) => Root | undefined,
): Root | undefined {
  const mark = randomUUID();
  const written = new Map<unknown, string>();
  const pieces = runsOf(tokens).map((run, i) => {
    if (!run.isPlain) return write(run.tokens);
    written.set(`${ANCHOR_PREFIX}${mark}-${i}`, adjusted(write(run.tokens)));
    return `<hr id="${mark}-${i}">`;
  });
  const tree = sanitize(pieces.join(''));
  if (tree) restore(tree, written);
  // The author's HTML has swallowed a placeholder, as an unclosed comment or attribute does.
  return tree && written.size > 0 ? sanitize(write(tokens)) : tree;
}
