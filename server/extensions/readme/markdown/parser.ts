import type Library from 'markdown-it';
import type { MarkdownIt, Token } from 'markdown-it';
import { lazyLibrary } from '../../../index.js';
import { markAlerts, openAlert } from './alerts.js';
import { addFootnotes, hasFootnotes } from './footnotes.js';
import { markTasks } from './tasks.js';

const library = lazyLibrary<typeof Library>('markdown-it');
/** One that is in use is not here: it sets itself up as it goes, and may be stopped half way. */
const idleParsers = new Map<string, MarkdownIt>();

const TOKEN_WEIGHT = 5;
/** One tag with very many attributes takes quadratic time to parse. A document with more HTML shows it as text. */
const MOST_HTML = 128 << 10;

/** As on forges, an address that starts with "www." needs no scheme. */
function linkWww({ linkify }: MarkdownIt): void {
  linkify.add('www.', {
    validate(text, at) {
      const start = at - 'www.'.length;
      const length = linkify.testSchemaAt(`//${text.slice(start)}`, 'http:', 0);
      return Math.max(0, length - '//www.'.length);
    },
    normalize: (match) => void (match.url = `http://${match.url}`),
  });
}

function newParser(withHtml: boolean, withFootnotes: boolean): MarkdownIt {
  const markdown = new (library())({ html: withHtml, linkify: true });
  markdown.core.ruler.after('block', 'tasks', markTasks);
  markdown.core.ruler.after('block', 'alerts', markAlerts);
  markdown.renderer.rules.alert_open = openAlert;
  linkWww(markdown);
  if (withFootnotes) addFootnotes(markdown);
  return markdown;
}

function* allOf(tokens: Token[] | null): Generator<Token> {
  for (const token of tokens ?? []) {
    yield token;
    yield* allOf(token.children);
  }
}

/** Markdown as HTML that is not yet safe. Undefined if that would be longer than `room`. */
export function markdownToHtml(source: string, room: number, withHtml = true): string | undefined {
  const withFootnotes = hasFootnotes(source);
  const key = `${withHtml} ${withFootnotes}`;
  const markdown = idleParsers.get(key) ?? newParser(withHtml, withFootnotes);
  idleParsers.delete(key);
  const tokens = markdown.parse(source, {});
  idleParsers.set(key, markdown);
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
