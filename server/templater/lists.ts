import { ensure } from '../base/collections.js';
import { checkpoint } from '../base/work/interrupt.js';
import type { Output } from './output.js';
import {
  Compound,
  dataOf,
  Item,
  joinTexts,
  SHARED,
  textOf,
  type Data,
  type Keywords,
  type Scope,
  type MapTemplate,
  type Value,
} from './values.js';

/** A list of plain values, such as tags. It is printed with spaces between them. */
export class List<T extends Value = Value> extends Compound {
  protected readonly what = 'a list';

  private readonly keywordsOf: (value: Value) => Keywords;

  /** `name` is what each is called within `%`, or a function that gives all of its keywords. */
  constructor(
    readonly values: readonly T[],
    name: string | ((value: T) => Keywords),
    private readonly form: { readonly separator?: string; readonly after?: string; text?(value: T): string } = {},
  ) {
    super();
    this.keywordsOf = (value) => (typeof name === 'string' ? { [name]: value } : name(value as T));
  }

  data(scope: Scope): Data {
    return this.values.map((value) => dataOf(value, scope));
  }

  override get isEmpty(): boolean {
    return this.values.length === 0;
  }

  override items(): Keywords[] {
    return this.values.map((value) => this.keywordsOf(value));
  }

  texts(scope: Scope): string[] {
    return this.values.map((value) => this.form.text?.(value) ?? textOf(value, scope));
  }

  override text(scope: Scope): string {
    const { separator = ' ', after = '' } = this.form;
    return this.values.length === 0 ? '' : joinTexts(this.texts(scope), separator, scope) + after;
  }

  override isTrue(): boolean {
    return this.values.length > 0;
  }

  override contains(needle: Value, scope: Scope): boolean {
    const wanted = textOf(needle, scope);
    return this.values.some((value) => textOf(value, scope) === wanted);
  }

  override filtered(test: (item: Value, keywords: Keywords) => boolean): Compound {
    return new List(
      this.values.filter((value) => test(value, this.keywordsOf(value))),
      this.keywordsOf,
      { ...this.form, separator: undefined, after: undefined },
    );
  }

  override comparable(): Item[] {
    return this.values.map((value) => new Item(value, this.keywordsOf(value)));
  }

  reversed(): Compound {
    return new List(this.values.toReversed(), 'item');
  }
}

/** Keys and values, such as a changeset's extras. It is printed as `key=value`, with spaces between. */
export class Dictionary extends Compound {
  protected readonly what = 'a dictionary';

  constructor(
    private readonly entries: ReadonlyMap<string, Value>,
    private readonly form: {
      readonly names?: readonly [key: string, value: string];
      readonly separator?: string;
      readonly text?: (key: string, value: string) => string;
    } = {},
  ) {
    super();
  }

  private keywordsOf(key: string): Keywords {
    const [keyName, valueName] = this.form.names ?? ['key', 'value'];
    return { [keyName]: key, [valueName]: this.entries.get(key) };
  }

  data(scope: Scope): Data {
    return Object.fromEntries(Array.from(this.entries, ([key, value]) => [key, dataOf(value, scope)]));
  }

  override get isEmpty(): boolean {
    return this.entries.size === 0;
  }

  override items(): Keywords[] {
    return Array.from(this.entries.keys(), (key) => this.keywordsOf(key));
  }

  texts(scope: Scope): string[] {
    const { text = (key, value): string => `${key}=${value}` } = this.form;
    return Array.from(this.entries, ([key, value]) => text(key, textOf(value, scope)));
  }

  override text(scope: Scope): string {
    return joinTexts(this.texts(scope), this.form.separator ?? ' ', scope);
  }

  override isTrue(): boolean {
    return this.entries.size > 0;
  }

  override contains(needle: Value, scope: Scope): boolean {
    return this.entries.has(textOf(needle, scope));
  }

  override member(key: string): Value | undefined {
    const value = this.entries.get(key);
    return value === undefined || value instanceof Compound ? value : new Item(value, this.keywordsOf(key));
  }

  override filtered(test: (item: Value, keywords: Keywords) => boolean): Compound {
    const kept = [...this.entries].filter(([key, value]) => test(value, this.keywordsOf(key)));
    return new Dictionary(new Map(kept), { ...this.form, separator: undefined });
  }

  override comparable(): Item[] {
    return Array.from(this.entries.keys(), (key) => new Item(key, this.keywordsOf(key)));
  }
}

const sharedBy = (keywords: Keywords): Keywords | undefined => (keywords as { [SHARED]?: Keywords })[SHARED];

/** The names of some keywords, those that their classes give included. */
function namesIn(keywords: Keywords): string[] {
  const shared = sharedBy(keywords);
  const names = shared ? namesIn(shared) : [];
  for (let at: object = keywords; at !== Object.prototype; at = Object.getPrototypeOf(at) as object)
    names.push(...Object.getOwnPropertyNames(at));
  return names.filter((name) => name !== 'constructor');
}

/** A list whose items are each printed through a template. */
abstract class Printed extends Compound {
  /** The scope of each item, and its template. */
  protected abstract printed(scope: Scope): Iterable<[Scope, MapTemplate]>;

  *texts(scope: Scope): Generator<string> {
    for (const [inner, template] of this.printed(scope)) yield template.text(inner);
  }

  override write(scope: Scope, output: Output): void {
    for (const [inner, template] of this.printed(scope)) template.write(inner, output);
  }
}

/** Items that are nothing but keywords, such as a log's entries. They are made anew each time they are asked for. */
export class Rows extends Printed {
  protected readonly what = 'a list of entries';

  /** With a `template`, the list can be printed as it is: each item through the theme's template of that name. */
  constructor(
    private readonly make: () => Iterable<Keywords>,
    private readonly template?: string | ((keywords: Keywords) => string),
  ) {
    super();
  }

  data(scope: Scope): Data {
    if (typeof this.template === 'function') return this.text(scope);
    return Array.from(this.make(), (keywords) => {
      const inner = scope.within(keywords);
      return Object.fromEntries(namesIn(keywords).map((name) => [name, dataOf(inner.get(name), inner)]));
    });
  }

  override items(): Iterable<Keywords> {
    return this.make();
  }

  protected *printed(scope: Scope): Generator<[Scope, MapTemplate]> {
    const { template } = this;
    if (!template) throw this.cannot('printed without % and a template');
    let index = 0;
    for (const keywords of this.make()) {
      checkpoint();
      const name = typeof template === 'string' ? template : template(keywords);
      yield [scope.within(keywords, index++), scope.template(name)];
    }
  }

  override isTrue(): boolean {
    return !this.make()[Symbol.iterator]().next().done;
  }

  override filtered(test: (item: Value, keywords: Keywords) => boolean): Compound {
    return new Rows(() => [...this.make()].filter((keywords) => test(true, keywords)), this.template);
  }
}

export const rows = (items: readonly Keywords[], template?: string): Rows => new Rows(() => items, template);

/** What `%` gives: text in pieces, which `join` can part. */
export class Pieces extends Printed {
  protected readonly what = 'the result of %';

  constructor(
    private readonly list: Compound,
    private readonly scope: Scope,
    private readonly each: (scope: Scope) => MapTemplate,
  ) {
    super();
  }

  data(scope: Scope): Data {
    return this.text(scope);
  }

  /** Most of an annotated line's markup is that of its changeset, which is made once for all of that one's lines. */
  protected *printed(): Generator<[Scope, MapTemplate]> {
    const { scope } = this;
    const special = new Map<Keywords, MapTemplate>();
    let index = 0;
    for (const keywords of this.list.items()) {
      checkpoint();
      const each = this.each(scope);
      const shared = sharedBy(keywords);
      const template = shared ? ensure(special, shared, () => each.forItemsLike(keywords, index, scope)) : each;
      yield [scope.within(keywords, index++), template];
    }
  }

  override isTrue(scope: Scope): boolean {
    for (const text of this.texts(scope)) if (text) return true;
    return false;
  }
}
