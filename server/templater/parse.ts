import { printable } from '../base/text/text.js';
import { placed, TemplateFault, type Source } from './fault.js';

/*
 * Mercurial's template language (`hg help templates`). A template is text with {expressions} in it:
 *
 *   name   12   'a {nested} template'   r'raw text'   f(a, key=b)   (a)
 *   -a   a.name   a % b   a|filter   a * b   a / b   a + b   a - b      from the tightest to the loosest
 */
export type Operator = '.' | '%' | '|' | '*' | '/' | '+' | '-';

export type Syntax = { readonly at: number } & (
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'integer'; readonly value: number }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'template'; readonly parts: readonly Syntax[] }
  | { readonly kind: 'negate'; readonly operand: Syntax }
  | { readonly kind: 'binary'; readonly operator: Operator; readonly left: Syntax; readonly right: Syntax }
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Argument[] }
);

export interface Argument {
  readonly key?: string;
  readonly value: Syntax;
}

const BINDING: Record<Operator, number> = { '+': 1, '-': 1, '*': 2, '/': 2, '%': 3, '|': 3, '.': 4 };
const NEGATION = 5;
const MAX_DEPTH = 100;
const ESCAPES: Record<string, string> = {
  n: '\n',
  t: '\t',
  r: '\r',
  a: '\x07',
  b: '\b',
  f: '\f',
  v: '\v',
  '\n': '',
  '\\': '\\',
  "'": "'",
  '"': '"',
  '{': '{',
};

/** Python's escapes, and `\{`. Any other backslash stays. */
function unescaped(text: string): string {
  return text.replace(
    /\\(?:x([0-9a-fA-F]{2})|([0-7]{1,3})|([^]))/g,
    (whole, hex?: string, octal?: string, letter?: string) => {
      if (letter === 'x') throw new TemplateFault('\\x needs two hexadecimal digits');
      if (letter !== undefined) return ESCAPES[letter] ?? whole;
      return String.fromCharCode(hex ? parseInt(hex, 16) : parseInt(octal ?? '', 8) & 0xff);
    },
  );
}

class TemplateParser {
  at = 0;

  constructor(
    private readonly text: string,
    private depth = 0,
  ) {}

  /** Takes what a sticky pattern matches here, after any white space. */
  private take(pattern: RegExp): RegExpExecArray | null {
    while (/[ \t-\r]/.test(this.text[this.at] ?? '')) this.at++;
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private unexpected(wanted: string): TemplateFault {
    const found = this.at < this.text.length ? `"${printable(this.text.slice(this.at, this.at + 12))}"` : 'the end';
    return new TemplateFault(`expected ${wanted}, but found ${found}`);
  }

  /** Text and expressions, up to a closing quote or the end. */
  template(quote?: string): Syntax {
    const { text, at } = this;
    const parts: Syntax[] = [];
    for (;;) {
      const start = this.at;
      while (this.at < text.length && text[this.at] !== '{' && text[this.at] !== quote)
        this.at += text[this.at] === '\\' ? 2 : 1;
      if (this.at > start) parts.push({ kind: 'text', at: start, text: unescaped(text.slice(start, this.at)) });
      if (this.at >= text.length && quote) {
        this.at = at;
        throw new TemplateFault(`this string has no closing ${quote}`);
      }
      if (text[this.at++] !== '{') return { kind: 'template', at, parts };
      parts.push(this.expression());
      if (!this.take(/\}/y)) throw this.unexpected('"}" or an operator');
    }
  }

  expression(least = 0): Syntax {
    if (++this.depth > MAX_DEPTH) throw new TemplateFault(`expressions are nested more than ${MAX_DEPTH} deep`);
    let left = this.operand();
    for (let length = 0; ; length++) {
      const operator = this.take(/(?=([-+*/%|.]))/y)?.[1] as Operator | undefined;
      if (!operator || BINDING[operator] <= least) break;
      if (length > MAX_DEPTH) throw new TemplateFault(`an expression has more than ${MAX_DEPTH} operators in a row`);
      this.at++;
      left = { kind: 'binary', at: left.at, operator, left, right: this.expression(BINDING[operator]) };
    }
    this.depth--;
    return left;
  }

  /** Old templates write a string within a string as \"…\", with its escapes doubled. */
  private escapedString(body: string, raw: boolean, at: number): Syntax {
    const text = unescaped(body);
    return raw ? { kind: 'text', at, text } : { ...new TemplateParser(text, this.depth).template(), at };
  }

  private operand(): Syntax {
    this.take(/(?:)/y);
    const { at } = this;
    const raw = this.take(/r(["'])((?:\\[^]|(?!\1)[^\\])*)\1/y);
    if (raw) return { kind: 'text', at, text: raw[2] };
    const escaped = this.take(/(r?)\\(["'])((?:\\\\\\[^]|(?!\\\2)[^])*)\\\2/y);
    if (escaped) return this.escapedString(escaped[3], escaped[1] === 'r', at);
    const quote = this.take(/["']/y);
    if (quote) return this.template(quote[0]);
    const digits = this.take(/\d+/y);
    if (digits) return { kind: 'integer', at, value: Number(digits[0]) };
    if (this.take(/-/y)) return { kind: 'negate', at, operand: this.expression(NEGATION) };
    if (this.take(/\(/y)) {
      const inner = this.expression();
      if (!this.take(/\)/y)) throw this.unexpected('")"');
      return inner;
    }
    const name = this.take(/\w+/y)?.[0];
    if (!name) throw this.unexpected('a name, a number or a string');
    return this.take(/\(/y) ? { kind: 'call', at, name, args: this.callArguments() } : { kind: 'name', at, name };
  }

  private callArguments(): Argument[] {
    const args: Argument[] = [];
    if (this.take(/\)/y)) return args;
    do {
      const key = this.take(/(\w+)\s*=/y)?.[1];
      args.push({ key, value: this.expression() });
    } while (this.take(/,/y));
    if (!this.take(/\)/y)) throw this.unexpected('"," or ")"');
    return args;
  }

  wholeExpression(): Syntax {
    const expression = this.expression();
    if (!this.take(/$/y)) throw this.unexpected('an operator');
    return expression;
  }
}

function parsing(source: Source, read: (parser: TemplateParser) => Syntax): Syntax {
  const parser = new TemplateParser(source.text);
  try {
    return read(parser);
  } catch (error) {
    throw placed(error, source, parser.at);
  }
}

export const parseTemplate = (source: Source): Syntax => parsing(source, (parser) => parser.template());
/** One expression with no braces around it, as an alias is written. */
export const parseExpression = (source: Source): Syntax => parsing(source, (parser) => parser.wholeExpression());

/** The same node, with each of those directly below it changed. */
export function mapChildren(node: Syntax, change: (child: Syntax) => Syntax): Syntax {
  switch (node.kind) {
    case 'template':
      return { ...node, parts: node.parts.map(change) };
    case 'negate':
      return { ...node, operand: change(node.operand) };
    case 'binary':
      return { ...node, left: change(node.left), right: change(node.right) };
    case 'call':
      return { ...node, args: node.args.map(({ key, value }) => ({ key, value: change(value) })) };
    default:
      return node;
  }
}
