import { fromBytes, toBytes } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';

/** Undoes percent-encoding, whether or not the bytes are UTF-8. A stray % stands for itself. */
export function decodeUrl(text: string): string {
  if (!/[%\x80-\xff]/.test(text)) return text;
  try {
    if (!/[^\0-\x7f]/.test(text)) return decodeURIComponent(text);
  } catch {
    // It is not UTF-8, or has a stray %.
  }
  const bytes = text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return fromBytes(Buffer.from(bytes, 'latin1'));
}

/**
 * The function that encodes the characters which `unsafe` matches. `bytesOf` says which bytes those stand for.
 * Most text needs nothing, and finding that out costs far less than replacing nothing.
 */
export function percentEncoder(unsafe: RegExp, bytesOf: (text: string) => Buffer = toBytes): (text: string) => string {
  const runs = new RegExp(`${unsafe.source}+`, 'g');
  const encode = (run: string): string => bytesOf(run).toString('hex').toUpperCase().replace(/../g, '%$&');
  return (text) => (unsafe.test(text) ? text.replace(runs, encode) : text);
}

/** Encodes all but letters, digits, `_.-~` and slashes, as hgweb does. */
export const encodePath = percentEncoder(/[^\w.~/-]/);
export const encodeComponent = percentEncoder(/[^\w.~-]/);
/** For a path or a query as a client sent it: encodes only what cannot stand in a `Location` or `Link` header. */
export const headerSafe = percentEncoder(/[^!$-;=?-~]/, (text) => Buffer.from(text, 'latin1'));
const encodeSymbol = percentEncoder(/[^\w.~@:-]/);

/** A slash is encoded twice, because a path is decoded before it is split. */
export function encodeRevision(symbol: string): string {
  const encoded = encodeSymbol(symbol);
  return encoded === symbol ? symbol : encoded.replaceAll('%2F', '%252F');
}

/** A request's parameters. `node` and `file` are here too when they came in the path. */
export type Params = ReadonlyMap<string, string>;

export function parseQuery(query: string, separator: RegExp | string = /[&;]/): [name: string, value: string][] {
  if (!query) return [];
  const pairs = query.replaceAll('+', ' ').split(separator).filter(Boolean);
  return pairs.map((pair) => cut(pair, '=')).map(([name, value = '']) => [decodeUrl(name), decodeUrl(value)]);
}

export type Query = Readonly<Record<string, string | number | undefined>>;

export function formatQuery(query: Query): string {
  let text = '';
  for (const name of Object.keys(query)) {
    const value = query[name];
    if (value !== undefined) text += `${text ? '&' : '?'}${encodeComponent(name)}=${encodeComponent(`${value}`)}`;
  }
  return text;
}
