import type MarkdownIt from 'markdown-it';
import type { Token } from 'markdown-it';
import { lazyLibrary } from '../../index.js';

const library = lazyLibrary<typeof MarkdownIt>('markdown-it');
/** One that is in use is not here: it sets itself up as it goes, and may be stopped half way. */
const idleParsers = new Map<boolean, InstanceType<typeof MarkdownIt>>();

const TOKEN_WEIGHT = 5;
/** One tag with very many attributes takes quadratic time to parse. A document with more HTML shows it as text. */
const MOST_HTML = 128 << 10;

function* allOf(tokens: Token[] | null): Generator<Token> {
  for (const token of tokens ?? []) {
    yield token;
    yield* allOf(token.children);
  }
}

/** Markdown as HTML that is not yet safe. Undefined if that would be longer than `room`. */
export function markdownToHtml(source: string, room: number, withHtml = true): string | undefined {
  const markdown = idleParsers.get(withHtml) ?? new (library())({ html: withHtml, linkify: true });
  idleParsers.delete(withHtml);
  const tokens = markdown.parse(source, {});
  idleParsers.set(withHtml, markdown);
  let [weight, html] = [0, 0];
  for (const token of allOf(tokens)) {
    weight += TOKEN_WEIGHT;
    if (token.type.startsWith('html_')) html += token.content.length;
    // Each use of a reference repeats its URL, so the result can be far more than the source.
    for (const [, value] of token.attrs ?? []) weight += String(value).length;
    const alignment = /text-align:(\w+)/.exec(String(token.attrGet('style')))?.[1];
    if (alignment) token.attrs = [['align', alignment]];
  }
  if (weight > room) return undefined;
  return html > MOST_HTML
    ? markdownToHtml(source, room, false)
    : markdown.renderer.render(tokens, markdown.options, {});
}
