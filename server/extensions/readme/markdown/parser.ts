import type { Root } from 'hast';
import type Library from 'markdown-it';
import type { MarkdownIt, Token } from 'markdown-it';
import { expectMemory, lazyLibrary } from '../../../index.js';
import { sanitized, type ParserCounts } from '../sanitize.js';
import { markAlerts, openAlert } from './alerts.js';
import { addFootnotes, hasFootnotes } from './footnotes.js';
import { sanitizedApart } from './plain-blocks.js';
import { markTasks } from './tasks.js';

const library = lazyLibrary<typeof Library>('markdown-it');
/** One that is in use is not here: it sets itself up as it goes, and may be stopped half way. */
const idleParsers = new Map<string, MarkdownIt>();

const TOKEN_WEIGHT = 5;
/** Nothing looks at the memory while the library runs, so that is told beforehand, from the marks that make tokens. */
const MAY_MAKE_TOKENS = /[\n*_`[<>|@]|:\/\/|www\.|- /g;
const TOKENS_BYTES = 700;
/** One tag with very many attributes takes quadratic time to parse. A document with more HTML shows it as text. */
export const MOST_HTML = 128 << 10;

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

function forEachToken(tokens: Token[] | null, visit: (token: Token) => void): void {
  for (const token of tokens ?? []) {
    visit(token);
    if (token.children) forEachToken(token.children, visit);
  }
}

/** What the labels of links stand for. */
export type Definitions = Record<string, { href: string; title: string }>;

function withParser<T>(withHtml: boolean, withFootnotes: boolean, use: (markdown: MarkdownIt) => T): T {
  const key = `${withHtml} ${withFootnotes}`;
  const markdown = idleParsers.get(key) ?? newParser(withHtml, withFootnotes);
  idleParsers.delete(key);
  const result = use(markdown);
  idleParsers.set(key, markdown);
  return result;
}

/** Of a text whose lines end with a newline alone. */
export function definitionsIn(source: string): Definitions {
  const found: { references?: Definitions } = {};
  if (source.includes(']:')) withParser(true, false, (markdown) => markdown.block.parse(source, markdown, found, []));
  return found.references ?? {};
}

interface Parsed {
  /** How much HTML of its own it has. */
  readonly html: number;
  /** What it takes of its room. */
  readonly weight: number;
  /** As HTML that is not yet safe. */
  write(): string;
  /** As a sanitized tree. Undefined if that is too large or deep. */
  sanitize(made?: ParserCounts): Root | undefined;
}

/** Undefined if the result would be longer than `room`. A part of a document is given the `references` of the whole. */
export function parsed(source: string, room: number, withHtml: boolean, references?: Definitions): Parsed | undefined {
  expectMemory((source.match(MAY_MAKE_TOKENS)?.length ?? 0) * TOKENS_BYTES);
  const [markdown, tokens] = withParser(withHtml, !references && hasFootnotes(source), (parser) => [
    parser,
    parser.parse(source, { references }),
  ]) satisfies [MarkdownIt, Token[]];
  let [weight, html] = [0, 0];
  forEachToken(tokens, (token) => {
    weight += TOKEN_WEIGHT;
    if (token.type.startsWith('html_')) html += token.content.length;
    if (!token.attrs) return;
    // Each use of a reference repeats its URL, so the result can be far more than the source.
    for (const [, value] of token.attrs) weight += String(value).length;
    const alignment = /text-align:(\w+)/.exec(String(token.attrGet('style')))?.[1];
    if (alignment) token.attrs = [['align', alignment]];
  });
  const write = (some = tokens): string => markdown.renderer.render(some, markdown.options, {});
  const sanitize = (made?: ParserCounts): Root | undefined =>
    sanitizedApart(tokens, write, (text) => sanitized(text, room, made));
  return weight > room ? undefined : { html, weight, write, sanitize };
}

/** Undefined if the result would be longer than `room`. */
export function parsedWhole(source: string, room: number): Parsed | undefined {
  const found = parsed(source, room, true);
  return found && found.html > MOST_HTML ? parsed(source, room, false) : found;
}
