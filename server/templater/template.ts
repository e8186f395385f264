import { placed, type Source } from './fault.js';
import type { Evaluate } from './functions.js';
import type { Output } from './output.js';
import { Compound, SHARED, textOf, type Compiled, type Keywords, type Scope } from './values.js';

/** Literal text, or an expression and its offset in the source. */
export type Part = string | { readonly evaluate: Evaluate; readonly at: number };

/** Text with expressions in it. One with a name may use itself, so the scope counts how deep those go. */
export class Template implements Compiled {
  constructor(
    private readonly source: Source,
    private readonly parts: readonly Part[],
    private readonly name?: string,
  ) {}

  forItemsLike(item: Keywords, index: number, outer: Scope): Compiled {
    let varies = false;
    const watched = new Proxy(item, {
      get(_, name): unknown {
        varies ||= name === 'index' || (name !== SHARED && name in item);
        return name === 'index' ? index : item[name as keyof Keywords];
      },
    });
    const scope = outer.within(watched);
    const parts: Part[] = [];
    const settled: string[] = [];
    for (const part of this.parts) {
      varies = false;
      const text = typeof part === 'string' ? part : new Template(this.source, [part], this.name).text(scope);
      if (!varies) settled.push(text);
      else parts.push(settled.splice(0).join(''), part);
    }
    return new Template(this.source, [...parts, settled.join('')], this.name);
  }

  text(scope: Scope): string {
    let text = '';
    let at = 0;
    if (this.name) scope.enter(this.name);
    try {
      for (const part of this.parts) {
        if (typeof part === 'string') {
          text += part;
          continue;
        }
        ({ at } = part);
        text += textOf(part.evaluate(scope), scope);
      }
    } catch (error) {
      throw placed(error, this.source, at);
    } finally {
      if (this.name) scope.leave();
    }
    scope.allow(text.length);
    return text;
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
