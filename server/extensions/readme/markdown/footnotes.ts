import type { MarkdownIt } from 'markdown-it';
import { lazyLibrary } from '../../../index.js';

const plugin = lazyLibrary<(markdown: MarkdownIt) => void>('markdown-it-footnote');

/** For each of them the plugin may go through the whole document. */
const MOST_MARKS = 1000;
const DEFINITION = /\[\^[^\] \n]{1,1000}\]:/;

/** Only a document that may have footnotes pays for looking for them. */
export function hasFootnotes(source: string): boolean {
  const marks = source.split('[^', MOST_MARKS + 2).length - 1;
  // A regular expression in a block of code often has the mark, but seldom a definition.
  return marks > 0 && marks <= MOST_MARKS && DEFINITION.test(source);
}

export function addFootnotes(markdown: MarkdownIt): void {
  plugin()(markdown);
  // Forges have no ^[inline notes].
  markdown.inline.ruler.disable('footnote_inline');
  const { rules } = markdown.renderer;
  const numberOf = (meta: unknown): number => (meta as { id: number }).id + 1;
  // The colon keeps it apart from the slug of any heading.
  rules.footnote_anchor_name = (tokens, at) => `:${numberOf(tokens[at].meta)}`;
  rules.footnote_caption = (tokens, at) => `[${numberOf(tokens[at].meta)}]`;
  rules.footnote_block_open = () => '<div class="md-footnotes"><ol>\n';
  rules.footnote_block_close = () => '</ol></div>\n';
}
