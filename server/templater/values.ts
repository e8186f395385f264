import { parseInteger } from '../config/values.js';
import { placed, TemplateFault, type Source } from './fault.js';
import { BATCH_LENGTH, TextOutput, type Output } from './output.js';

/*
 * What an expression gives. Text has one byte a character, in the repository's encoding, so that
 * whatever a file holds goes through a template unchanged.
 */
export type Value = string | number | boolean | null | Compound;
/** A keyword may be a function, which is called only if a template names it. */
export type Keyword = Value | undefined | ((scope: Scope) => Value | undefined);
/** Keywords by name. Getters are as lazy as functions. */
export type Keywords = object;
/** Under this key, keywords may hold further ones that many items have in common. Items that share them name the same keywords. */
export const SHARED = Symbol('shared');
/** A value as `json` and extensions see it. */
export type Data = string | number | boolean | null | Decimal | Data[] | { [key: string]: Data };

/** Where an expression is evaluated: the keywords of each enclosing `%`, and those of the page. */
export interface Scope {
  /** Undefined if there is no such keyword or template. */
  get(name: string): Value | undefined;
  /** The scope of one item of a list. */
  within(keywords: Keywords, index?: number): Scope;
  /** One of the theme's templates. */
  template(name: string): MapTemplate;
  /** Around the run of a named template. The first throws if they are nested too deep. */
  enter(template: string): void;
  leave(): void;
  /** Throws if text of this length may not be made. */
  allow(length: number): void;
  /** Between bytes and readable text. */
  decode(bytes: string): string;
  encode(text: string): string;
  /** Says that the output depends on the time. */
  uncacheable(): void;
}

/** A compiled expression. */
export interface Evaluate {
  (scope: Scope): Value | undefined;
  /** The keyword that it is, or that it filters. */
  keyword?: string;
  /** Whether it is nothing but that keyword. */
  isBare?: boolean;
}

/** Literal text, or an expression and its offset in the source. */
type TemplatePart = string | { readonly evaluate: Evaluate; readonly at: number };

/** Text with expressions in it. One with a name may use itself, so the scope counts how deep those go. */
export class MapTemplate {
  constructor(
    private readonly source: Source,
    private readonly parts: readonly TemplatePart[],
    private readonly name?: string,
  ) {}

  /** The same, with all filled in that does not depend on an item's own keywords, but only on its shared ones. */
  forItemsLike(item: Keywords, index: number, outer: Scope): MapTemplate {
    let varies = false;
    const watched = new Proxy(item, {
      get(_, name): unknown {
        varies ||= name === 'index' || (name !== SHARED && name in item);
        return name === 'index' ? index : item[name as keyof Keywords];
      },
    });
    const scope = outer.within(watched);
    const parts: TemplatePart[] = [];
    const settled: string[] = [];
    for (const part of this.parts) {
      varies = false;
      const text = typeof part === 'string' ? part : new MapTemplate(this.source, [part], this.name).text(scope);
      if (!varies) settled.push(text);
      else parts.push(settled.splice(0).join(''), part);
    }
    return new MapTemplate(this.source, [...parts, settled.join('')], this.name);
  }

  text(scope: Scope): string {
    const output = new TextOutput();
    this.write(scope, output);
    return output.text;
  }

  write(scope: Scope, output: Output): void {
    let at = 0;
    if (this.name) scope.enter(this.name);
    try {
      for (const part of this.parts) {
        if (typeof part === 'string') {
          output.add(part);
          continue;
        }
        ({ at } = part);
        const value = part.evaluate(scope);
        if (value instanceof Compound) value.write(scope, output);
        else output.add(textOf(value, scope));
      }
    } catch (error) {
      throw placed(error, this.source, at);
    } finally {
      if (this.name) scope.leave();
    }
    scope.allow(output.length);
  }
}

/** All that is more than text or a number. Each kind says what can be done with it. */
export abstract class Compound {
  protected abstract readonly what: string;
  abstract data(scope: Scope): Data;

  protected cannot(be: string): TemplateFault {
    return new TemplateFault(`${this.what} cannot be ${be}`);
  }

  /** True only if that is known without making its items. */
  get isEmpty(): boolean {
    return false;
  }

  /** The keywords of each item, for `%`. */
  items(): Iterable<Keywords> {
    throw this.cannot('gone through with %');
  }

  /** Each item as text, for `join`. */
  abstract texts(scope: Scope): Iterable<string>;

  text(scope: Scope): string {
    return joinTexts(this.texts(scope), '', scope);
  }

  /** Adds its text to a page. One that may be long does so piece by piece. */
  write(scope: Scope, output: Output): void {
    output.add(this.text(scope));
  }

  isTrue(scope: Scope): boolean {
    return this.text(scope) !== '';
  }

  contains(needle: Value, scope: Scope): boolean {
    return this.text(scope).includes(textOf(needle, scope));
  }

  member?(key: string, scope: Scope): Value | undefined;
  /** Those of its items that pass a test. */
  filtered?(test: (item: Value, keywords: Keywords) => boolean): Compound;
  /** Its items, for `min` and `max`. */
  comparable?(): Item[];
}

export function joinTexts(texts: Iterable<string>, separator: string, scope: Scope): string {
  let batch: string[] = [];
  let all = '';
  let waiting = 0;
  for (const text of texts) {
    waiting += separator.length + text.length;
    scope.allow(all.length + waiting);
    batch.push(text);
    if (waiting < BATCH_LENGTH) continue;
    all += batch.join(separator);
    // The empty first item puts a separator before the next one.
    [batch, waiting] = [[''], 0];
  }
  return all + batch.join(separator);
}

export function textOf(value: Value | undefined, scope: Scope): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return `${value}`;
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  return value ? value.text(scope) : '';
}

/** Any number is true, as it would print something. */
export function isTrue(value: Value | undefined, scope: Scope): boolean {
  return value instanceof Compound ? value.isTrue(scope) : typeof value === 'number' || !!value;
}

export function dataOf(value: Value | undefined, scope: Scope): Data {
  return value instanceof Compound ? value.data(scope) : (value ?? null);
}

export function integerOf(value: Value | undefined, scope: Scope, what: string): number {
  const data = dataOf(value, scope);
  const number =
    data instanceof Decimal
      ? Math.trunc(data.value)
      : parseInteger(typeof data === 'object' ? '' : `${typeof data === 'boolean' ? Number(data) : data}`);
  if (number === undefined) throw new TemplateFault(`${what} must be a whole number`);
  return number;
}

export function resolved(keyword: Keyword, scope: Scope): Value | undefined {
  return typeof keyword === 'function' ? keyword(scope) : keyword;
}

/** A number that is written as Python writes a float. */
export class Decimal extends Compound {
  protected readonly what = 'a number';

  constructor(readonly value: number) {
    super();
  }

  override toString(): string {
    const { value } = this;
    if (Number.isInteger(value)) return value.toFixed(1);
    return Math.abs(value) < 1e-4 ? value.toExponential().replace(/e-(\d)$/, 'e-0$1') : `${value}`;
  }

  data(): Data {
    return this;
  }

  texts(): string[] {
    return [this.toString()];
  }
}

/** One value that has keywords of its own, such as `p1`. */
export class Item extends Compound {
  protected readonly what = 'a single item';

  constructor(
    readonly value: Value,
    private readonly keywords: Keywords,
  ) {
    super();
  }

  data(scope: Scope): Data {
    return dataOf(this.value, scope);
  }

  override items(): Keywords[] {
    return [this.keywords];
  }

  texts(scope: Scope): Iterable<string> {
    return this.value instanceof Compound ? this.value.texts(scope) : [textOf(this.value, scope)];
  }

  override text(scope: Scope): string {
    return textOf(this.value, scope);
  }

  override isTrue(scope: Scope): boolean {
    return isTrue(this.value, scope);
  }

  override member(key: string, scope: Scope): Value | undefined {
    return scope.within(this.keywords).get(key);
  }
}
