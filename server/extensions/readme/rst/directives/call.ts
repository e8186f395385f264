import type { RstContext } from '../context.js';
import { dedented, BlockLines, withoutBlankEnds } from '../lines.js';
import type { RstNode } from '../nodes.js';
import { FIELD } from '../syntax.js';

/** One use of a directive. */
export interface DirectiveCall {
  readonly name: string;
  readonly argument: string;
  readonly options: ReadonlyMap<string, string>;
  readonly content: readonly string[];
  /** The name of the substitution that it defines. */
  readonly substitution?: string;
}

export interface Directive {
  /** Where it takes no argument, its content may begin on its first line. */
  readonly takes: 'argument' | 'content' | 'both' | 'nothing';
  /** The options that it has, besides `class` and `name`. */
  readonly options?: string;
  /** Undefined, before it has parsed anything, if the call is to be shown as written. */
  run(call: DirectiveCall, context: RstContext): RstNode[] | undefined;
}

export type Directives = Record<string, Directive>;

/** The same directive under each of several names. */
export function named(names: string, directive: Directive): Directives {
  return Object.fromEntries(names.split(' ').map((name) => [name, directive]));
}

export function countOf({ options }: DirectiveCall, name: string, otherwise: number): number {
  const value = options.get(name) ?? '';
  return /^\d{1,9}$/.test(value) ? Number(value) : otherwise;
}

function optionsOf(all: readonly string[], directive: Directive): Map<string, string> | undefined {
  const known = ['class', 'name', ...(directive.options?.split(' ') ?? [])];
  const lines = new BlockLines(all);
  const options = new Map<string, string>();
  while (lines.hasMore()) {
    const field = FIELD.exec(lines.peek());
    if (!field || !known.includes(field[1].toLowerCase())) return undefined;
    options.set(field[1].toLowerCase(), lines.afterMarker(field[0].length).join('\n').trim());
  }
  return options;
}

/** `block` is what follows the two colons. Undefined if it has something that the directive would not show. */
export function callOf(name: string, block: readonly string[], directive: Directive): DirectiveCall | undefined {
  const takesArgument = directive.takes === 'argument' || directive.takes === 'both';
  const takesContent = directive.takes === 'content' || directive.takes === 'both';
  const lines = new BlockLines(block[0] ? block : block.slice(1));
  const opening = lines.takeWhile((line) => line !== '' && !FIELD.test(line));
  const fields = lines.takeWhile(Boolean);
  const rest = lines.takeSome(lines.left);
  const options = optionsOf(fields, directive);
  if (takesArgument && !options) return undefined;
  const before = takesArgument ? [] : [...opening, ...(options ? [] : fields)];
  const content = withoutBlankEnds([...before, ...rest]);
  if (!takesContent && content.length > 0) return undefined;
  const argument = takesArgument ? dedented(opening).join('\n') : '';
  return { name, argument, options: options ?? new Map(), content };
}
