import { LRUCache } from 'lru-cache';
import { ensure } from '../base/collections.js';
import { formatDate } from '../base/text/dates.js';
import { pythonRegExp, pythonReplacement } from '../base/text/python-regexp.js';
import { printable } from '../base/text/text.js';
import { expectWork } from '../base/work/interrupt.js';
import { parseBoolean } from '../config/values.js';
import { DateValue } from './date-value.js';
import { TemplateFault } from './fault.js';
import { dateOf, escaped, indented, stripped } from './filters.js';
import { Dictionary, rows } from './lists.js';
import {
  Compound,
  integerOf,
  isTrue,
  Item,
  joinTexts,
  textOf,
  type Evaluate,
  type Scope,
  type Value,
} from './values.js';
import { filled, fitting, widthOf } from './wrap.js';

/** Arguments are evaluated by the function itself, so one that is not needed costs nothing. */
export interface TemplateFunction {
  /** Their names, with `?` after optional ones and `...` after one that takes the rest. */
  readonly args: string;
  run(scope: Scope, args: Evaluate[], keys: (string | undefined)[]): Value | undefined;
}

export const textArgument = (arg: Evaluate | undefined, scope: Scope, otherwise = ''): string =>
  arg ? textOf(arg(scope), scope) : otherwise;

/** A bare word that is no keyword may be `true`, `no` or the like. */
export function isMet(condition: Evaluate | undefined, scope: Scope): boolean {
  const value = condition?.(scope);
  return value === undefined && condition?.isBare
    ? parseBoolean(condition.keyword ?? '') === true
    : isTrue(value, scope);
}

export function divide(a: number, b: number): number {
  if (b === 0) throw new TemplateFault('division by zero');
  return Math.floor(a / b);
}

const patterns = new LRUCache<string, RegExp>({ max: 200 });

function compiledPattern(source: string): RegExp {
  expectWork(Infinity); // It may backtrack.
  try {
    return ensure<string, RegExp>(patterns, source, () => pythonRegExp(source, 'g'));
  } catch {
    throw new TemplateFault(`"${printable(source)}" is not a regular expression`);
  }
}

function extreme(sign: 1 | -1): TemplateFunction {
  return {
    args: 'iterable',
    run(scope, [iterable]) {
      const value = iterable(scope);
      const items =
        value instanceof Compound
          ? value.comparable?.()
          : Array.from(textOf(value, scope), (byte) => new Item(byte, {}));
      if (!items?.length) throw new TemplateFault('min and max need a list that is not empty');
      const isBeyond = (a: Item, b: Item): boolean =>
        sign > 0 ? (a.value ?? '') > (b.value ?? '') : (a.value ?? '') < (b.value ?? '');
      return items.reduce((best, item) => (isBeyond(item, best) ? item : best));
    },
  };
}

export function memberOf(value: Value | undefined, key: string, scope: Scope): Value | undefined {
  if (!(value instanceof Compound) || !value.member)
    throw new TemplateFault(`"${printable(key)}" is asked of something that has no members`);
  return value.member(key, scope) ?? null;
}

function pad(scope: Scope, [text, width, filler, left, truncate]: Evaluate[]): string {
  const columns = integerOf(width(scope), scope, "pad's width");
  const bytes = textArgument(text, scope);
  const fill = textArgument(filler, scope, ' ');
  if (fill.length !== 1) throw new TemplateFault("pad's filler must be one character");
  scope.allow(columns);
  const readable = scope.decode(bytes);
  const missing = columns - widthOf(readable);
  const onLeft = isMet(left, scope);
  if (missing >= 0) return onLeft ? fill.repeat(missing) + bytes : bytes + fill.repeat(missing);
  if (!isMet(truncate, scope)) return bytes;
  const turned = (characters: string): string => (onLeft ? [...characters].reverse().join('') : characters);
  return scope.encode(turned(fitting(turned(readable), columns)));
}

function zoneOf(value: Value | undefined, scope: Scope): number {
  const text = textOf(value, scope);
  const [, sign, hours, minutes] = /^([-+])(\d\d):?(\d\d)$/.exec(typeof value === 'string' ? text : '') ?? [];
  if (sign) return (sign === '+' ? -60 : 60) * (Number(hours) * 60 + Number(minutes));
  return /^(UTC|GMT|Z)$/.test(text) ? 0 : integerOf(value, scope, 'a zone that is not "UTC" or "+0100"');
}

/** The functions that need nothing of a repository. */
export const FUNCTIONS: Record<string, TemplateFunction> = {
  date: {
    args: 'date fmt?',
    run: (scope, [date, format]) => formatDate(dateOf(date(scope), scope), format && textArgument(format, scope)),
  },
  dict: {
    args: 'items...',
    run(scope, items, keys) {
      const named = items.map((item, i): [string, Value] => [keys[i] ?? item.keyword ?? '', item(scope) ?? '']);
      const entries = new Map(named);
      if (entries.has('') || entries.size < named.length)
        throw new TemplateFault('each item of dict needs a key of its own');
      return new Dictionary(entries);
    },
  },
  fill: {
    args: 'text width? initialident? hangindent?',
    run(scope, [text, width, first, hanging]) {
      const columns = width ? integerOf(width(scope), scope, "fill's width") : 76;
      const [whole, firstIndent, indent] = [text, first, hanging].map((arg) => scope.decode(textArgument(arg, scope)));
      return scope.encode(filled(whole, columns, firstIndent, indent));
    },
  },
  filter: {
    args: 'iterable expr?',
    run(scope, [iterable, test]) {
      const value = iterable(scope);
      if (!(value instanceof Compound) || !value.filtered)
        throw new TemplateFault('only a list or a dictionary can be filtered');
      return value.filtered((item, keywords) => (test ? isMet(test, scope.within(keywords)) : isTrue(item, scope)));
    },
  },
  get: {
    args: 'dict key',
    run: (scope, [dictionary, key]) => memberOf(dictionary(scope), textArgument(key, scope), scope),
  },
  if: {
    args: 'expr then else?',
    run: (scope, [condition, then, otherwise]) => (isMet(condition, scope) ? then(scope) : otherwise?.(scope)),
  },
  ifcontains: {
    args: 'needle haystack then else?',
    run(scope, [needle, haystack, then, otherwise]) {
      const within = haystack(scope);
      const wanted = needle(scope) ?? '';
      const found =
        within instanceof Compound
          ? within.contains(wanted, scope)
          : textOf(within, scope).includes(textOf(wanted, scope));
      return found ? then(scope) : otherwise?.(scope);
    },
  },
  ifeq: {
    args: 'expr1 expr2 then else?',
    run: (scope, [a, b, then, otherwise]) =>
      textArgument(a, scope) === textArgument(b, scope) ? then(scope) : otherwise?.(scope),
  },
  indent: {
    args: 'text indentchars firstline?',
    run(scope, [text, characters, first]) {
      const indent = textArgument(characters, scope);
      return indented(textArgument(text, scope), indent, textArgument(first, scope, indent));
    },
  },
  join: {
    args: 'list sep?',
    run(scope, [list, separator]) {
      const value = list(scope);
      return joinTexts(
        value instanceof Compound ? value.texts(scope) : textOf(value, scope),
        textArgument(separator, scope, ' '),
        scope,
      );
    },
  },
  // Labels are for a terminal's colours.
  label: { args: 'label expr', run: (scope, [, text]) => textArgument(text, scope) },
  localdate: {
    args: 'date tz?',
    run(scope, [date, zone]) {
      if (!zone) scope.uncacheable();
      const offset = zone ? zoneOf(zone(scope), scope) : new Date().getTimezoneOffset() * 60;
      return new DateValue([dateOf(date(scope), scope)[0], offset], 'spaced');
    },
  },
  max: extreme(1),
  min: extreme(-1),
  mod: {
    args: 'a b',
    run(scope, args) {
      const [a, b] = args.map((arg) => integerOf(arg(scope), scope, "mod's argument"));
      return a - divide(a, b) * b;
    },
  },
  pad: { args: 'text width fillchar? left? truncate?', run: pad },
  // The only text that pages give it is our own help, which is plain.
  rstdoc: {
    args: 'text style',
    run: (scope, [text, style]) =>
      textArgument(style, scope) === 'html' ? `<pre>\n${escaped(textArgument(text, scope))}</pre>\n` : text(scope),
  },
  search: {
    args: 'pattern text',
    run(scope, [pattern, text]) {
      const [found] = textArgument(text, scope).matchAll(compiledPattern(textArgument(pattern, scope)));
      if (!found) return rows([]);
      return new Item(found[0], { ...Object.fromEntries(found.entries()), ...found.groups });
    },
  },
  separate: {
    args: 'sep args...',
    run: (scope, [separator, ...items]) =>
      joinTexts(items.map((item) => textArgument(item, scope)).filter(Boolean), textArgument(separator, scope), scope),
  },
  startswith: {
    args: 'pattern text',
    run(scope, [start, text]) {
      const whole = textArgument(text, scope);
      return whole.startsWith(textArgument(start, scope)) ? whole : '';
    },
  },
  strip: {
    args: 'text chars?',
    run: (scope, [text, characters]) =>
      stripped(textArgument(text, scope), characters && textArgument(characters, scope)),
  },
  sub: {
    args: 'pattern replacement expression',
    run(scope, args) {
      const [pattern, replacement, text] = args.map((arg) => textArgument(arg, scope));
      return text.replace(compiledPattern(pattern), pythonReplacement(replacement));
    },
  },
  word: {
    args: 'number text separator?',
    run(scope, [number, text, separator]) {
      const whole = textArgument(text, scope);
      const words = separator ? whole.split(textArgument(separator, scope)) : whole.split(/[ \t-\r]+/).filter(Boolean);
      return words.at(integerOf(number(scope), scope, "word's number")) ?? '';
    },
  },
};
