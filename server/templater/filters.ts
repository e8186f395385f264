import { fromBytes, shortNode, toBytes } from '../base/text/bytes.js';
import { formatAge, formatDate, RFC_822, type HgDate } from '../base/text/dates.js';
import {
  baseName,
  cut,
  firstLine,
  permissionsOf,
  printable,
  splitAnyLines,
  withoutLineEnd,
} from '../base/text/text.js';
import { emailOf, loginOf, personOf } from '../base/text/users.js';
import { percentEncoder } from '../http/url.js';
import { DateValue } from './date-value.js';
import { TemplateFault } from './fault.js';
import { List } from './lists.js';
import { Compound, dataOf, Decimal, Item, textOf, type Data, type Scope, type Value } from './values.js';
import { filled } from './wrap.js';

export type Filter = (value: Value | undefined, scope: Scope) => Value;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', '\0': '' };
const NEEDS_ESCAPE = /[&<>"\0]/;
const SPACE = ' \t\n\r\v\f';
/** The most that escaping makes of one character: "&#1114111;". */
const MOST_GROWTH = 10;

export const latin1 = (bytes: Buffer): string => bytes.toString('latin1');
export const bytesFrom = (text: string): Buffer => Buffer.from(text, 'latin1');
/** A path, or any other string that stands for bytes, as a template holds it. */
export const asBytes = (text: string): string => (/[\x80-\uffff]/.test(text) ? latin1(toBytes(text)) : text);

export function escaped(text: string): string {
  return NEEDS_ESCAPE.test(text) ? text.replace(/[&<>"\0]/g, (character) => ENTITIES[character]) : text;
}

export function stripped(text: string, characters = SPACE): string {
  let start = 0;
  let end = text.length;
  while (start < end && characters.includes(text[start])) start++;
  while (end > start && characters.includes(text[end - 1])) end--;
  return text.slice(start, end);
}

const pathEscaped = percentEncoder(/[^\w.~/-]/, bytesFrom);
const symbolEscaped = percentEncoder(/[^\w.~/@-]/, bytesFrom);

export const revisionEscaped = (text: string): string => symbolEscaped(text).replaceAll('/', '%252F');

export function indented(text: string, indent: string, first = ''): string {
  const lines = splitAnyLines(text).map(withoutLineEnd);
  const marked = lines.map((line, i) => (stripped(line) ? (i === 0 ? first : indent) + line : line));
  return marked.join('\n') + (text.endsWith('\n') ? '\n' : '');
}

/** A date, or text such as "1600000000 -3600". */
export function dateOf(value: Value | undefined, scope: Scope): HgDate {
  if (value instanceof DateValue) return value.date;
  if (value instanceof Item) return dateOf(value.value, scope);
  // A list of two numbers, as an extension gives a date, is printed in the same way.
  const text = textOf(value, scope).trim();
  const pair = /^(-?\d+(?:\.\d+)?) (-?\d+)$/.exec(text);
  if (pair) return [Number(pair[1]), Number(pair[2])];
  throw new TemplateFault(`"${printable(text.slice(0, 40))}" is not a date`);
}

function json(data: Data): string {
  if (typeof data === 'string') {
    const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    // It may stand inside a script element, so nothing that could end one is left.
    return JSON.stringify(fromBytes(bytesFrom(data))).replace(/[<>\x7f-\uffff]/g, escape);
  }
  if (Array.isArray(data)) return `[${data.map(json).join(', ')}]`;
  if (data === null || typeof data !== 'object' || data instanceof Decimal) return String(data);
  const fields = Object.keys(data)
    .sort()
    .map((key) => `${json(key)}: ${json(data[key])}`);
  return `{${fields.join(', ')}}`;
}

function count(value: Value | undefined, scope: Scope): number {
  const data = dataOf(value, scope);
  if (typeof data === 'string' || Array.isArray(data)) return data.length;
  if (data === null || typeof data !== 'object' || data instanceof Decimal)
    throw new TemplateFault('only a list or text can be counted');
  return Object.keys(data).length;
}

function commonFolder(value: Value | undefined, scope: Scope): string {
  const paths = value instanceof Compound ? [...value.texts(scope)] : [];
  const [first = [], ...others] = paths.map((path) => path.replace(/^\/+/, '').split('/').slice(0, -1));
  const differing = first.findIndex((name, i) => others.some((other) => other[i] !== name));
  return (differing < 0 ? first : first.slice(0, differing)).join('/');
}

function domainOf(user: string): string {
  return cut(cut(user, '@')[1] ?? '', '>')[0];
}

function parentOf(path: string): string {
  const head = path.slice(0, path.lastIndexOf('/') + 1);
  return /^\/+$/.test(head) ? head : head.replace(/(?<!\/)\/+$/, '');
}

const onText =
  (change: (text: string, scope: Scope) => Value): Filter =>
  (value, scope) =>
    change(textOf(value, scope), scope);
const onReadable = (change: (text: string) => string): Filter =>
  onText((text, scope) => scope.encode(change(scope.decode(text))));
const inFormat =
  (format: string): Filter =>
  (value, scope) =>
    formatDate(dateOf(value, scope), format);

export const FILTERS: ReadonlyMap<string, Filter> = new Map(
  Object.entries<Filter>({
    addbreaks: onText((text) => text.replaceAll('\n', '<br/>\n')),
    age(value, scope) {
      scope.uncacheable();
      return formatAge(dateOf(value, scope));
    },
    basename: onText(baseName),
    commondir: commonFolder,
    count,
    dirname: onText(parentOf),
    domain: onText(domainOf),
    email: onText(emailOf),
    emailuser: onText((text) => cut(text, '@')[0].replace(/^[^<]*</, '')),
    escape: onText(escaped),
    fill68: onReadable((text) => filled(text, 68)),
    fill76: onReadable((text) => filled(text, 76)),
    firstline: onText(firstLine),
    hex: onText((text) => bytesFrom(text).toString('hex')),
    hgdate: (value, scope) => new DateValue(dateOf(value, scope), 'spaced').text(scope),
    isodate: inFormat('%Y-%m-%d %H:%M %z'),
    isodatesec: inFormat('%Y-%m-%d %H:%M:%S %z'),
    json: (value, scope) => json(dataOf(value, scope)),
    lower: onReadable((text) => text.toLowerCase()),
    nonempty: onText((text) => text || '(none)'),
    obfuscate: onText((text, scope) => {
      scope.allow(text.length * MOST_GROWTH);
      let entities = '';
      for (const character of scope.decode(text)) entities += `&#${character.codePointAt(0)};`;
      return entities;
    }),
    permissions: onText(permissionsOf),
    person: onText(personOf),
    reverse(value) {
      if (value instanceof List) return value.reversed();
      throw new TemplateFault('only a list can be reversed');
    },
    revescape: onText(revisionEscaped),
    rfc3339date: inFormat('%Y-%m-%dT%H:%M:%S%1:%2'),
    rfc822date: inFormat(RFC_822),
    short: onText(shortNode),
    shortbisect: onText((text) => text.slice(0, 1).toUpperCase() || ' '),
    shortdate: inFormat('%Y-%m-%d'),
    slashpath: onText((text) => text),
    splitlines: onText((text) => new List(splitAnyLines(text).map(withoutLineEnd), 'line')),
    stringescape: onText(stringEscaped),
    stringify: onText((text) => text),
    stripdir: onText((text) => parentOf(text) || baseName(text)),
    tabindent: onText((text) => indented(text, '\t')),
    upper: onReadable((text) => text.toUpperCase()),
    urlescape: onText(pathEscaped),
    user: onText(loginOf),
    utf8: onText((text, scope) => asBytes(scope.decode(text))),
    xmlescape: onText((text) => escaped(text.replace(/[^\t\n\r -\xff]/g, ' ')).replaceAll("'", '&#39;')),
  }),
);

/** As Python writes bytes in source code. */
export function stringEscaped(text: string): string {
  const named: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\', "'": "\\'" };
  return text.replace(
    /[^ -~]|[\\']/g,
    (byte) => named[byte] ?? `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}
