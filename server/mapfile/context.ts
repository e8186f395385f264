import type { Charset } from '../base/text/charset.js';
import { isMarkup, toHtml } from '../html/markup.js';
import type { SiteWeb, Web } from '../registrar/web.js';
import type { Changeset } from '../repo/core/model.js';
import { TemplateFault } from '../templater/fault.js';
import { bytesFrom, latin1 } from '../templater/filters.js';
import { Dictionary, List, rows } from '../templater/lists.js';
import { Decimal, SHARED, type Data, type Keywords, type Scope, type Value } from '../templater/values.js';

/** Under these keys, keywords say which changeset they are about. No template can name a symbol. */
export const CHANGESET = Symbol('changeset');
/** Set if `hg log`'s keywords are to hide those of the same names further out. */
export const AS_IN_LOG = Symbol('as in log');

export interface About {
  readonly [SHARED]?: Keywords;
  readonly [CHANGESET]?: Changeset;
  readonly [AS_IN_LOG]?: boolean;
}

export const asInLog = (changeset: Changeset, more: Keywords = {}): Keywords => ({
  ...more,
  [CHANGESET]: changeset,
  [AS_IN_LOG]: true,
});

/** Between readable text and a template's bytes, in one encoding. */
export class Coder {
  private readonly isAscii: boolean;

  constructor(private readonly charset: Charset) {
    this.isAscii = /^(us-)?ascii$/i.test(charset.name);
  }

  readonly encode = (text: string): string => {
    if (!/[\x80-\uffff]/.test(text)) return text;
    return this.isAscii ? text.replace(/\P{ASCII}/gu, '?') : latin1(this.charset.encode(text));
  };

  readonly decode = (bytes: string): string =>
    /[\x80-\xff]/.test(bytes) ? this.charset.content(bytesFrom(bytes)) : bytes;

  /** A list of names. */
  list(names: readonly string[], name: string): List {
    return new List(names.map(this.encode), name);
  }
}

/** A scope on a server: it knows the request, and the changeset that is being shown. */
export interface ServerScope extends Scope {
  readonly request: Web | SiteWeb;
  readonly coder: Coder;
  readonly changeset: Changeset | undefined;
}

export function repositoryIn(scope: Scope): Web {
  const { request } = scope as ServerScope;
  if (!('repo' in request)) throw new TemplateFault('this needs a repository, and the page is outside any');
  return request;
}

export function changesetIn(scope: Scope): Changeset {
  const { changeset } = scope as ServerScope;
  if (!changeset) throw new TemplateFault('this needs a changeset, and there is none here');
  return changeset;
}

/** What an extension gives, as a template's value. A list of objects is gone through with `%`. */
export function valueFrom(given: unknown, coder: Coder): Value {
  if (typeof given === 'string') return coder.encode(given);
  if (typeof given === 'number') return Number.isInteger(given) ? given : new Decimal(given);
  if (typeof given === 'boolean') return given;
  if (!(given instanceof Object)) return null;
  if (isMarkup(given)) return coder.encode(bytesFrom(toHtml(given)).toString());
  if (!Array.isArray(given))
    return new Dictionary(new Map(Object.entries(given).map(([key, value]) => [key, valueFrom(value, coder)])));
  const items = given as unknown[];
  const isEntry = (item: unknown): item is object => item instanceof Object && !Array.isArray(item) && !isMarkup(item);
  if (items.length > 0 && items.every(isEntry)) return rows(items.map((item) => keywordsFrom(item, coder)));
  return new List(
    items.map((item) => valueFrom(item, coder)),
    'item',
  );
}

/** Each field is converted only if a template names it. */
export function keywordsFrom(data: object, coder: Coder): Keywords {
  return Object.fromEntries(Object.entries(data).map(([name, value]) => [name, () => valueFrom(value, coder)]));
}

/** The reverse of `valueFrom`. */
export function plainFrom(data: Data, coder: Coder): unknown {
  if (typeof data === 'string') return coder.decode(data);
  if (data instanceof Decimal) return data.value;
  if (Array.isArray(data)) return data.map((item) => plainFrom(item, coder));
  if (!(data instanceof Object)) return data;
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, plainFrom(value, coder)]));
}
