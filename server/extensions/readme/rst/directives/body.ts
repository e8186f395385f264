import { versesOf } from '../blocks/line-block.js';
import { quotations } from '../blocks/quote.js';
import type { RstContext } from '../context.js';
import { dedented, indentOf } from '../lines.js';
import { caption, element, preformatted, type RstNode } from '../nodes.js';
import { namesHtml, rawHtml } from '../raw-html.js';
import { named, type DirectiveCall, type Directives } from './call.js';

/** Each admonition's title, and the kind of Markdown's alerts that it looks like. The last two are Sphinx's. */
const ADMONITIONS: Record<string, [title: string, look: string]> = {
  attention: ['Attention!', 'warning'],
  caution: ['Caution!', 'caution'],
  danger: ['!DANGER!', 'caution'],
  error: ['Error', 'caution'],
  hint: ['Hint', 'tip'],
  important: ['Important', 'important'],
  note: ['Note', 'note'],
  tip: ['Tip', 'tip'],
  warning: ['Warning', 'warning'],
  seealso: ['See also', 'note'],
  todo: ['Todo', 'note'],
};
/** Anything else after `class` is the name or the signature of a class, in Sphinx. */
const CLASS_NAMES = /^[a-z\d_\s-]*$/;

function alert(title: readonly RstNode[], look: string, content: readonly RstNode[]): RstNode[] {
  return [element('div', [caption(title), ...content], { class: `md-alert md-${look}` })];
}

function admonition({ name, content }: DirectiveCall, context: RstContext): RstNode[] {
  const [title, look] = ADMONITIONS[name];
  return alert([title], look, context.blocks(content));
}

function captions(titles: (string | undefined)[], context: RstContext): RstNode[] {
  return titles.flatMap((title) => (title ? caption(context.inline(title)) : []));
}

function topic({ argument, options, content }: DirectiveCall, context: RstContext): RstNode[] {
  const titles = captions([argument, options.get('subtitle')], context);
  return [element('div', [...titles, ...context.blocks(content)], { class: 'md-topic' })];
}

function code({ argument, options, content }: DirectiveCall, context: RstContext): RstNode[] | undefined {
  if (/\s/.test(argument) || content.length === 0) return undefined;
  return [...captions([options.get('caption')], context), preformatted(dedented(content), argument || undefined)];
}

function raw({ argument, content }: DirectiveCall): RstNode[] | undefined {
  const node = namesHtml(argument) && content.length > 0 ? rawHtml(content.join('\n')) : undefined;
  return node && [node];
}

function lineBlock({ content }: DirectiveCall, context: RstContext): RstNode[] {
  const verses = content.map((line) => [indentOf(line), line.trim()] as const);
  return [versesOf(verses, context)];
}

function container({ name, argument, content }: DirectiveCall, context: RstContext): RstNode[] | undefined {
  const isStyle = name !== 'class' || content.length === 0 || CLASS_NAMES.test(argument);
  return isStyle && !argument.includes('(') ? context.blocks(content) : undefined;
}

/** The directives that hold text. */
export const BODY: Directives = {
  ...named(Object.keys(ADMONITIONS).join(' '), { takes: 'content', run: admonition }),
  admonition: {
    takes: 'both',
    run: ({ argument, content }, context) => alert(context.inline(argument), 'note', context.blocks(content)),
  },
  ...named('topic sidebar', { takes: 'both', options: 'subtitle', run: topic }),
  rubric: { takes: 'argument', run: ({ argument }, context) => captions([argument], context) },
  ...named('epigraph highlights pull-quote', {
    takes: 'content',
    run: ({ content }, context) => quotations(content, context),
  }),
  ...named('container class rst-class', { takes: 'both', run: container }),
  compound: { takes: 'content', run: container },
  ...named('code code-block sourcecode', {
    takes: 'both',
    options: 'number-lines linenos lineno-start emphasize-lines caption dedent force',
    run: code,
  }),
  'parsed-literal': {
    takes: 'content',
    run: ({ content }, context) => [element('pre', [element('code', context.inline(content.join('\n')))])],
  },
  math: {
    takes: 'content',
    options: 'label nowrap',
    run: ({ content }) => [preformatted(content, 'latex')],
  },
  'line-block': { takes: 'content', run: lineBlock },
  raw: { takes: 'both', run: raw },
};
