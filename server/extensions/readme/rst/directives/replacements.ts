import type { RstContext } from '../context.js';
import type { RstNode } from '../nodes.js';
import type { DirectiveCall, Directives } from './call.js';

const HEXADECIMAL = /^(?:(?:0x|x|\\x|u\+?|\\u)([\da-f]+)|&#x([\da-f]+);)$/i;
const LAST_CODE_POINT = 0x10ffff;
const LONGEST_DATE_FORMAT = 200;

/** Undefined for a code that no character has. A word that is no code stands for itself. */
export function characterOf(word: string): string | undefined {
  const [, plain, entity] = HEXADECIMAL.exec(word) ?? [];
  const digits = plain ?? entity;
  if (digits === undefined && !/^\d+$/.test(word)) return word;
  const code = Number(digits === undefined ? word : `0x${digits}`);
  return code <= LAST_CODE_POINT ? String.fromCodePoint(code) : undefined;
}

function unicode({ argument, options }: DirectiveCall): RstNode[] | undefined {
  const [codes] = argument.split(/(?:^|\s)\.\. /);
  const characters = codes.trim().split(/\s+/).map(characterOf);
  if (!argument || characters.includes(undefined)) return undefined;
  const trim = (option: string, side: 'before' | 'after'): RstNode =>
    options.has(option) || options.has('trim') ? { kind: 'trim', side } : '';
  return [trim('ltrim', 'before'), characters.join(''), trim('rtrim', 'after')];
}

function date({ content }: DirectiveCall, context: RstContext): RstNode[] | undefined {
  const format = content.join('\n') || '%Y-%m-%d';
  return format.length > LONGEST_DATE_FORMAT ? undefined : [context.now(format)];
}

/** The directives that only a substitution can use. */
export const REPLACEMENTS: Directives = {
  replace: { takes: 'content', run: ({ content }, context) => context.inline(content.join('\n')) },
  unicode: { takes: 'argument', options: 'trim ltrim rtrim', run: unicode },
  date: { takes: 'content', run: date },
};
