import { HgwebError } from '../../base/errors.js';

export type Expression =
  | { readonly op: 'symbol' | 'string'; readonly value: string }
  | { readonly op: 'call'; readonly name: string; readonly args: Expression[] }
  | { readonly op: RevsetOperator; readonly args: Expression[] };

/** Named by how they are written, with `x` and `y` for the operands. */
export type RevsetOperator =
  '(x)' | '-x' | 'not x' | '::x' | ':x' | ':' | '::' | 'x::' | 'x:' | 'x^' | 'x%' | 'x[y]' | Infix;
type Infix = 'x#y' | 'x##y' | 'x~y' | 'x^y' | 'x::y' | 'x:y' | 'x and y' | 'x-y' | 'x%y' | 'x or y' | 'x=y' | 'x,y';

export const MAX_LENGTH = 4096;
export const MAX_DEPTH = 100;

/** The text is no revset. */
export class RevsetError extends HgwebError {
  constructor(message: string) {
    super('bad-request', message);
  }
}

/** The text is a revset, but beyond our limits; unlike other errors, this is not forgiven. */
export class RevsetTooLarge extends HgwebError {
  constructor() {
    super('bad-request', `a revset may have at most ${MAX_LENGTH} bytes and ${MAX_DEPTH} levels`);
  }
}

const SYNONYMS: Record<string, string> = { '..': '::', '!': 'not', '&': 'and', '|': 'or', '+': 'or' };
const PREFIX: Record<string, [RevsetOperator, number]> = {
  '-': ['-x', 19],
  '::': ['::x', 17],
  ':': [':x', 15],
  not: ['not x', 10],
};
const SUFFIX: Record<string, RevsetOperator> = { '^': 'x^', '::': 'x::', ':': 'x:', '%': 'x%' };
/** With how tightly each binds. */
const INFIX: Record<string, [Infix, number]> = {
  '#': ['x#y', 21],
  '##': ['x##y', 20],
  '~': ['x~y', 18],
  '^': ['x^y', 18],
  '::': ['x::y', 17],
  ':': ['x:y', 15],
  and: ['x and y', 5],
  '-': ['x-y', 5],
  '%': ['x%y', 5],
  or: ['x or y', 4],
  '=': ['x=y', 3],
  ',': ['x,y', 2],
};
const BRACKETS_BIND = 21;

interface RevsetToken {
  readonly type: string;
  readonly value?: string;
}

const TOKEN =
  /\s+|(::|\.\.|##|[-()[\]#:=,|&+!~^%])|(r?)("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|((?:[\w@\P{ASCII}]|\.(?!\.))(?:[-/\w@\P{ASCII}]|\.(?!\.))*)/suy;
const STRING_ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '\\': '\\', "'": "'", '"': '"' };

function unescape(text: string): string {
  return text.replace(/\\(?:x([0-7][0-9a-f])|(.))/gis, (whole, hex?: string, letter?: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : (STRING_ESCAPES[letter ?? ''] ?? whole),
  );
}

function tokenize(text: string, isName: (name: string) => boolean): RevsetToken[] {
  const tokens: RevsetToken[] = [];
  for (let at = 0; at < text.length; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const match = TOKEN.exec(text);
    if (!match) throw new RevsetError(`unexpected ${text[at]} at position ${at + 1}`);
    const [, operator, raw, quoted, word] = match;
    if (operator) tokens.push({ type: SYNONYMS[operator] ?? operator });
    else if (quoted) tokens.push({ type: 'string', value: raw ? quoted.slice(1, -1) : unescape(quoted.slice(1, -1)) });
    else if (word === 'and' || word === 'or' || word === 'not') tokens.push({ type: word });
    else if (word) {
      // A hyphen subtracts, unless the whole word is a name in this repository.
      const parts = word.includes('-') && !isName(word) ? word.split(/(-)/).filter(Boolean) : [word];
      tokens.push(...parts.map((value) => (value === '-' ? { type: '-' } : { type: 'symbol', value })));
    }
  }
  return tokens;
}

/** Joins two operands, keeping chains of `or` and of commas flat. */
function join(op: Infix, left: Expression, right: Expression): Expression {
  if ((op === 'x or y' || op === 'x,y') && left.op === op) return { op, args: [...left.args, right] };
  // `x^::y` is `(x^)::y`, although `::y` could be an operand.
  const range = { '::x': 'x::y', ':x': 'x:y', '::': 'x::', ':': 'x:' }[right.op as string] as
    RevsetOperator | undefined;
  if (op === 'x^y' && range && 'args' in right) return { op: range, args: [{ op: 'x^', args: [left] }, ...right.args] };
  return { op, args: [left, right] };
}

export function* walk(expression: Expression, depth = 1): Generator<Expression> {
  if (depth > MAX_DEPTH + 1) throw new RevsetTooLarge();
  yield expression;
  if ('args' in expression) for (const arg of expression.args) yield* walk(arg, depth + 1);
}

export function parseRevset(text: string, isName: (name: string) => boolean = () => false): Expression {
  if (Buffer.byteLength(text) > MAX_LENGTH) throw new RevsetTooLarge();
  const tokens = tokenize(text, isName);
  let at = 0;
  const peek = (): string => tokens[at]?.type ?? 'end';
  const operandFollows = (): boolean => ['symbol', 'string', '('].includes(peek()) || peek() in PREFIX;
  const closed = <T>(inner: T, bracket: string): T => {
    if (tokens[at++]?.type !== bracket)
      throw new RevsetError(bracket === 'end' ? 'an operator is missing' : `a ${bracket} is missing`);
    return inner;
  };

  function operand(depth: number): Expression {
    if (!operandFollows()) throw new RevsetError('an operand is missing');
    const { type, value = '' } = tokens[at++];
    if (type === 'symbol' || type === 'string') return { op: type, value };
    if (type === '(') return { op: '(x)', args: [closed(expression(0, depth + 1), ')')] };
    if ((type === ':' || type === '::') && !operandFollows()) return { op: type, args: [] };
    const [op, binding] = PREFIX[type];
    return { op, args: [expression(binding, depth + 1)] };
  }

  function call(callee: Expression, depth: number): Expression {
    if (callee.op !== 'symbol') throw new RevsetError('only a name can be called');
    const inner = closed(peek() === ')' ? undefined : expression(0, depth + 1), ')');
    if (!inner) return { op: 'call', name: callee.value, args: [] };
    return { op: 'call', name: callee.value, args: inner.op === 'x,y' ? inner.args : [inner] };
  }

  function expression(binding: number, depth: number): Expression {
    if (depth > MAX_DEPTH) throw new RevsetTooLarge();
    let left = operand(depth);
    for (;;) {
      const type = peek();
      const strength = type === '(' || type === '[' ? BRACKETS_BIND : (INFIX[type]?.[1] ?? 0);
      if (strength <= binding) return left;
      at++;
      if (type === '(') left = call(left, depth);
      else if (type === '[') left = { op: 'x[y]', args: [left, closed(expression(0, depth + 1), ']')] };
      else if (type in SUFFIX && !operandFollows()) left = { op: SUFFIX[type], args: [left] };
      else left = join(INFIX[type][0], left, expression(strength, depth + 1));
    }
  }

  tokens.push({ type: 'end' });
  const tree = closed(expression(0, 0), 'end');
  Array.from(walk(tree));
  return tree;
}
