import { filePattern, type Path } from '../../index.js';

/*
 * As much of Mercurial's filesets (`hg help filesets`) as says which files to colour:
 *
 *   glob   'quoted pattern'   kind:pattern   size('<5M')   binary()   exec()   symlink()   tracked()
 *   (a)   not a, !a   a and b, a & b, a - b   a or b, a | b, a + b      from the tightest to the loosest
 */

/** A file that has text. */
export interface Candidate {
  readonly path: Path;
  readonly size: number;
  readonly flags: string;
}

export type Fileset = (file: Candidate) => boolean;

const TOKEN = /\s*(?:([()!&|+-])|((?:[a-z]+:)?)r?(?:'([^']*)'|"([^"]*)")|([^\s()!&|+'"-]+)|(\S))/g;
const WORDS: Record<string, string> = { not: '!', and: '&', or: '|' };
const UNITS: Record<string, number> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };
const DEEPEST = 50;

type FilesetToken =
  { readonly operator: string; readonly text?: undefined } | { readonly operator?: undefined; readonly text: string };

function tokensOf(source: string): FilesetToken[] {
  return Array.from(source.matchAll(TOKEN), ([, operator, kind, single, double, bare, stray]): FilesetToken => {
    if (stray) throw new Error(`${stray} is not closed`);
    if (operator || Object.hasOwn(WORDS, bare)) return { operator: operator === '+' ? '|' : operator || WORDS[bare] };
    return { text: bare ?? kind + (single ?? double) };
  });
}

/** A number of bytes, and the unit that it was given in. */
function sizeOf(text: string): [bytes: number, unit: number] {
  const [, number, unit] = /^\s*(\d+\.?\d*|\.\d+)\s*([kmg]?)b?\s*$/i.exec(text) ?? [];
  if (!number) throw new Error(`${text.trim()} is not a size`);
  return [Math.floor(Number(number) * UNITS[unit.toLowerCase()]), UNITS[unit.toLowerCase()]];
}

/** The least and the most that `<5M`, `4k - 1MB` or `1k` allows. */
function sizeRange(text: string): [least: number, most: number] {
  const [from, to] = text.split('-');
  if (to !== undefined) return [sizeOf(from)[0], sizeOf(to)[0]];
  const [, sign = '', rest = ''] = /^\s*([<>]=?)?(.*)$/s.exec(text) ?? [];
  const [bytes, unit] = sizeOf(rest);
  const strictness = sign.endsWith('=') ? 0 : 1;
  if (sign) return sign.startsWith('<') ? [0, bytes - strictness] : [bytes + strictness, Infinity];
  return [bytes, bytes + unit - 1];
}

function predicate(name: string, argument = ''): Fileset {
  if (name === 'binary' || name === 'tracked') return () => name === 'tracked';
  if (name === 'exec' || name === 'symlink') return ({ flags }) => flags === (name === 'exec' ? 'x' : 'l');
  if (name !== 'size') throw new Error(`${name}() is not supported`);
  const [least, most] = sizeRange(argument);
  return ({ size }) => size >= least && size <= most;
}

class FilesetParser {
  constructor(private readonly tokens: FilesetToken[]) {}

  private takes(operator: string): boolean {
    return this.tokens.at(0)?.operator === operator && this.tokens.shift() !== undefined;
  }

  private close(inner: Fileset): Fileset {
    if (!this.takes(')')) throw new Error('a ) is missing');
    return inner;
  }

  private operand(depth: number): Fileset {
    if (depth > DEEPEST) throw new Error('it is nested too deeply');
    if (this.takes('(')) return this.close(this.union(depth + 1));
    if (this.takes('!')) {
      const negated = this.operand(depth + 1);
      return (file) => !negated(file);
    }
    const text = this.tokens.shift()?.text;
    if (text === undefined) throw new Error('a pattern is missing');
    if (this.takes('(')) return this.close(predicate(text, this.tokens.at(0)?.text && this.tokens.shift()?.text));
    const matches = filePattern(text);
    return ({ path }) => matches(path);
  }

  private intersection(depth: number): Fileset {
    const parts = [{ set: this.operand(depth), wanted: true }];
    for (;;) {
      const wanted = this.takes('&');
      if (!wanted && !this.takes('-')) break;
      parts.push({ set: this.operand(depth), wanted });
    }
    return (file) => parts.every(({ set, wanted }) => set(file) === wanted);
  }

  union(depth: number): Fileset {
    const parts = [this.intersection(depth)];
    while (this.takes('|')) parts.push(this.intersection(depth));
    return (file) => parts.some((set) => set(file));
  }
}

/** It throws an error that says what is wrong. */
export function parseFileset(source: string): Fileset {
  const tokens = tokensOf(source);
  const fileset = new FilesetParser(tokens).union(0);
  if (tokens.length > 0) throw new Error(`${tokens[0].operator ?? tokens[0].text} is out of place`);
  return fileset;
}
