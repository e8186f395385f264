import { posix } from 'node:path';
import type { default as MarkdownIt, Token } from 'markdown-it';
import { expectWork, lazyLibrary, trustedMarkup, type Markup, type Path, type Web } from '../../index.js';

/** Where a document lies, which its relative links start from. */
export interface Place {
  readonly web: Web;
  readonly symbol: string;
  readonly path: Path;
}

/** With HTML off, markup in the source is text; links with a scheme that runs script are dropped. */
const library = lazyLibrary<typeof MarkdownIt>('markdown-it');
let parser: InstanceType<typeof MarkdownIt> | undefined;
const markdownIt = (): InstanceType<typeof MarkdownIt> => (parser ??= new (library())({ html: false, linkify: true }));
/** Keeps a document's anchors apart from the page's own. */
const ANCHOR_PREFIX = 'md-';

const TOKEN_WEIGHT = 5;
/** How many times dearer a byte is to parse than to copy into a page. */
const PARSING_WEIGHT = 8;

const isAbsolute = (url: string): boolean => /^([a-z][a-z0-9+.-]*:|[/\\]{2})/i.test(url);

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The path in the repository that a relative URL means. It cannot rise above the root. */
function resolvePath(url: string, { path }: Place): Path {
  return posix.resolve('/', posix.dirname(path), decoded(url.replace(/[?#].*/s, ''))).slice(1);
}

function linkTarget(url: string, place: Place): string {
  if (isAbsolute(url)) return url;
  const fragment = /#(.+)/s.exec(url)?.[1];
  const own = /^l\d+(-l\d+)?$/i.test(fragment ?? '') ? fragment?.toLowerCase() : ANCHOR_PREFIX + fragment;
  const anchor = fragment === undefined ? '' : `#${own}`;
  return url.startsWith('#') ? anchor : place.web.links.to('file', place.symbol, resolvePath(url, place)) + anchor;
}

function textOf(tokens: Token[] | null): string {
  return (tokens ?? []).map((token) => token.content).join('');
}

function adjustInline(tokens: Token[], place: Place): void {
  const markdown = markdownIt();
  let withinLink = false;
  for (const token of tokens) {
    if (token.type === 'link_open' || token.type === 'link_close') withinLink = token.type === 'link_open';
    if (token.type === 'link_open') {
      token.attrSet('href', linkTarget(String(token.attrGet('href')), place));
      token.attrSet('rel', 'nofollow noreferrer');
    }
    const source = token.type === 'image' ? String(token.attrGet('src')) : undefined;
    if (source === undefined || source.startsWith('data:')) continue;
    if (!isAbsolute(source)) {
      token.attrSet('src', place.web.links.to('raw-file', place.symbol, resolvePath(source, place), { inline: 1 }));
      continue;
    }
    // A page makes no outside request, so such an image becomes a link to it.
    const label = markdown.utils.escapeHtml(textOf(token.children) || 'image');
    token.type = 'html_inline';
    token.content = withinLink
      ? label
      : `<a href="${markdown.utils.escapeHtml(source)}" rel="nofollow noreferrer">${label}</a>`;
  }
}

/** What the tokens will come to. Each use of a reference repeats its URL, so that can be far more than the source. */
function weightOf(tokens: Token[] | null): number {
  let weight = 0;
  for (const { attrs, children } of tokens ?? []) {
    weight += TOKEN_WEIGHT + weightOf(children);
    for (const [, value] of attrs ?? []) weight += String(value).length;
  }
  return weight;
}

/** Undefined if the result would not fit on a page. */
export function renderMarkdown(source: string, place: Place): Markup | undefined {
  const markdown = markdownIt();
  expectWork(source.length * PARSING_WEIGHT);
  const tokens = markdown.parse(source, {});
  if (weightOf(tokens) > place.web.config.get('web.max-page-text')) return undefined;
  const taken = new Map<string, number>();
  tokens.forEach((token, i) => {
    if (token.children) adjustInline(token.children, place);
    if (token.type === 'heading_open') {
      const slug = textOf(tokens[i + 1].children)
        .toLowerCase()
        .replace(/[^\p{L}\p{N}_ -]/gu, '')
        .replaceAll(' ', '-');
      const count = taken.get(slug) ?? 0;
      taken.set(slug, count + 1);
      token.attrSet('id', ANCHOR_PREFIX + (count > 0 ? `${slug}-${count}` : slug));
    }
    // The content policy allows no style attribute, which is how table cells are aligned.
    const alignment = /text-align:(\w+)/.exec(String(token.attrGet('style')))?.[1];
    if (alignment) token.attrs = [['class', alignment]];
  });
  const rendered = markdown.renderer.render(tokens, markdown.options, {});
  // What scrolls must be reachable from the keyboard.
  return trustedMarkup(rendered.replace(/<(pre|table)>/g, '<$1 tabindex="0">'));
}
