import type { RstContext } from '../context.js';
import { caption, deferred, element, textOf, type RstNode } from '../nodes.js';
import { SIMPLE_NAME } from '../syntax.js';
import { countOf, named, type DirectiveCall, type Directive, type Directives } from './call.js';

const ROLE = new RegExp(String.raw`^(${SIMPLE_NAME})\s*(?:\(\s*(${SIMPLE_NAME})\s*\))?$`, 'u');
const CONTENTS = 'Contents';
/** It is repeated in every title. */
const LONGEST_AFFIX = 100;

function contents(call: DirectiveCall, context: RstContext): RstNode[] {
  const isLocal = call.options.has('local');
  const title = context.inline(call.argument || (isLocal ? '' : CONTENTS));
  const id = context.targets.title(title.map(textOf).join('') || CONTENTS, 'topic');
  const listOf = context.sections.contents(countOf(call, 'depth', Infinity), isLocal);
  const resolve = (): RstNode[] => {
    const list = listOf();
    const heading = title.length > 0 ? [caption(title)] : [];
    return list.length > 0 ? [element('div', [...heading, ...list], { id, class: 'md-contents' })] : [];
  };
  return [deferred(resolve)];
}

function sectnum(call: DirectiveCall, { sections }: RstContext): RstNode[] | undefined {
  const [prefix, suffix] = ['prefix', 'suffix'].map((name) => call.options.get(name) ?? '');
  if (prefix.length + suffix.length > LONGEST_AFFIX) return undefined;
  sections.numbering = { depth: countOf(call, 'depth', Infinity), start: countOf(call, 'start', 1), prefix, suffix };
  return [];
}

function margin(side: keyof RstContext['margins']): Directive {
  const run = ({ content }: DirectiveCall, context: RstContext): RstNode[] => {
    context.margins[side].push(context.blocks(content));
    return [];
  };
  return { takes: 'content', run };
}

function targetNotes(_: DirectiveCall, context: RstContext): RstNode[] {
  if (context.targetNotes) return [];
  context.targetNotes = [];
  return [deferred(() => context.targetNotes ?? [])];
}

function role({ argument, options }: DirectiveCall, { roles }: RstContext): RstNode[] | undefined {
  const [, name, base] = ROLE.exec(argument) ?? [];
  return name && roles.define(name, base, options) ? [] : undefined;
}

/** The directives about the document as a whole. */
export const PARTS: Directives = {
  contents: { takes: 'argument', options: 'depth local backlinks', run: contents },
  ...named('sectnum section-numbering', { takes: 'nothing', options: 'depth start prefix suffix', run: sectnum }),
  header: margin('header'),
  footer: margin('footer'),
  'target-notes': { takes: 'nothing', run: targetNotes },
  role: { takes: 'argument', options: 'language format', run: role },
  'default-role': {
    takes: 'argument',
    run: ({ argument }, { roles }) => (roles.setDefault(argument) ? [] : undefined),
  },
  // These are for the head of a page, and no reader sees them.
  ...named('meta title', { takes: 'content', run: () => [] }),
};
