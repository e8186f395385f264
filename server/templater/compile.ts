import { expectWork } from '../base/work/interrupt.js';
import { expandAliases, type Aliases } from './aliases.js';
import { placed, TemplateFault, type Source } from './fault.js';
import type { Filter } from './filters.js';
import { divide, memberOf, type TemplateFunction } from './functions.js';
import { Pieces } from './lists.js';
import { mapChildren, parseTemplate, type Argument, type Operator, type Syntax } from './parse.js';
import { Compound, integerOf, MapTemplate, type Evaluate, type Scope, type Value } from './values.js';

/** The filters and functions that a template may call. */
export interface Callables {
  readonly filters: ReadonlyMap<string, Filter>;
  readonly functions: ReadonlyMap<string, TemplateFunction>;
}

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': divide,
};

function nameIn(node: Syntax, role: string): string {
  if (node.kind !== 'name') throw new TemplateFault(`${role} must be a name`);
  return node.name;
}

/** By itself, or before a filter, a number names a keyword: `{1}` is a group that `search` found. */
function numberAsName(node: Syntax): Syntax {
  if (node.kind === 'integer') return { kind: 'name', name: `${node.value}`, at: node.at };
  return node.kind === 'binary' && '|%.'.includes(node.operator) ? { ...node, left: numberAsName(node.left) } : node;
}

/** Puts arguments in the order in which a function declares them, whether they were given by place or by name. */
function arranged(name: string, declared: string, args: readonly Argument[]): readonly (Argument | undefined)[] {
  const words = declared.split(' ').filter(Boolean);
  const names = words.map((word) => word.replace(/\?$/, ''));
  const fault = (): TemplateFault =>
    new TemplateFault(
      `${name}() takes ${words.map((word) => word.replace(/(.*)\?$/, '[$1]')).join(', ') || 'no arguments'}`,
    );
  if (declared.endsWith('...')) {
    if (args.length < words.length - 1) throw fault();
    return args;
  }
  const places: (Argument | undefined)[] = names.map(() => undefined);
  for (const [position, arg] of args.entries()) {
    const place = arg.key === undefined ? position : names.indexOf(arg.key);
    if (place < 0 || place >= names.length || places[place]) throw fault();
    places[place] = arg;
  }
  if (words.some((word, i) => !word.endsWith('?') && !places[i])) throw fault();
  return places;
}

/** For each character of a filter's input. */
const FILTER_WORK = 8;

/** Turns syntax into functions once, so that a page pays for no parsing and no looking up of filters. */
class Compiler {
  constructor(
    private readonly source: Source,
    private readonly callables: Callables,
  ) {}

  template(parts: readonly Syntax[], name?: string): MapTemplate {
    return new MapTemplate(
      this.source,
      parts.map((part) =>
        part.kind === 'text' ? part.text : { evaluate: this.expression(numberAsName(part)), at: part.at },
      ),
      name,
    );
  }

  private expression(node: Syntax): Evaluate {
    try {
      return this.unplaced(node);
    } catch (error) {
      throw placed(error, this.source, node.at);
    }
  }

  private unplaced(node: Syntax): Evaluate {
    switch (node.kind) {
      case 'text':
        return () => node.text;
      case 'integer':
        return () => node.value;
      case 'name':
        return Object.assign((scope: Scope) => scope.get(node.name), { keyword: node.name, isBare: true });
      case 'template': {
        const template = this.template(node.parts);
        return (scope) => template.text(scope);
      }
      case 'negate': {
        const operand = this.expression(node.operand);
        return (scope) => 0 - integerOf(operand(scope), scope, 'what is negated');
      }
      case 'call':
        return this.call(node.name, node.args);
      case 'binary':
        return this.binary(node.operator, node.left, node.right);
    }
  }

  private binary(operator: Operator, leftNode: Syntax, rightNode: Syntax): Evaluate {
    if (operator === '|') return this.call(nameIn(rightNode, 'a filter'), [{ value: leftNode }]);
    const left = this.expression(leftNode);
    if (operator === '%') return this.mapping(left, rightNode);
    if (operator === '.') {
      const key = nameIn(rightNode, 'what follows a dot');
      return (scope) => memberOf(left(scope), key, scope);
    }
    const right = this.expression(rightNode);
    const what = `each side of ${operator}`;
    return (scope) => ARITHMETIC[operator](integerOf(left(scope), scope, what), integerOf(right(scope), scope, what));
  }

  private templateAfterPercent(node: Syntax): (scope: Scope) => MapTemplate {
    if (node.kind === 'name') return (scope) => scope.template(node.name);
    if (node.kind !== 'template' && node.kind !== 'text')
      throw new TemplateFault("what follows % must be a string or a template's name");
    const template = this.template(node.kind === 'text' ? [node] : node.parts);
    return () => template;
  }

  private mapping(list: Evaluate, node: Syntax): Evaluate {
    const each = this.templateAfterPercent(node);
    return (scope) => {
      const value = list(scope);
      // A keyword that a page lacks is an empty list, as it is empty text.
      if (!value) return '';
      if (!(value instanceof Compound))
        throw new TemplateFault(`${list.keyword ?? 'this'} is no list, so % cannot go through it`);
      return value.isEmpty ? '' : new Pieces(value, scope, each);
    };
  }

  private call(name: string, args: readonly Argument[]): Evaluate {
    const filter = this.callables.filters.get(name);
    const called = this.callables.functions.get(name);
    if (filter && (!called || args.length === 1)) {
      const input = this.expression((arranged(name, 'input', args)[0] as Argument).value);
      const filtered = (scope: Scope): Value | undefined => {
        const value = input(scope);
        if (typeof value === 'string') expectWork(value.length * FILTER_WORK);
        return filter(value, scope);
      };
      return Object.assign(filtered, { keyword: input.keyword });
    }
    if (!called) throw new TemplateFault(`there is no filter or function called ${name}`);
    const given = arranged(name, called.args, args);
    // An optional argument that was left out is undefined.
    const compiled = given.map((arg) => arg && this.expression(arg.value)) as Evaluate[];
    const keys = given.map((arg) => arg?.key);
    return (scope) => called.run(scope, compiled, keys);
  }
}

export function compileSource(source: Source, aliases: Aliases, callables: Callables, name?: string): MapTemplate {
  try {
    const tree = expandAliases(parseTemplate(source), aliases);
    return new Compiler(source, callables).template(tree.kind === 'template' ? tree.parts : [tree], name);
  } catch (error) {
    throw placed(error, source, 0);
  }
}

/** Each keyword that a template names, with its offset. Those within `%` over `search` are its own groups. */
export function keywordsIn(source: Source, aliases: Aliases): Map<string, number> {
  const found = new Map<string, number>();
  const visit = (node: Syntax): Syntax => {
    if (node.kind === 'name' && !found.has(node.name)) found.set(node.name, node.at);
    const isOwn =
      node.kind === 'binary' && node.operator === '%' && node.left.kind === 'call' && node.left.name === 'search';
    if (node.kind === 'binary' && (node.operator === '|' || node.operator === '.' || isOwn)) return visit(node.left);
    // A label is a bare word, and no keyword.
    if (node.kind === 'call' && node.name === 'label') return mapChildren({ ...node, args: node.args.slice(1) }, visit);
    return mapChildren(node, visit);
  };
  visit(expandAliases(parseTemplate(source), aliases));
  return found;
}

/** The templates that one names after `%`. */
export function listTemplatesIn(source: Source, aliases: Aliases): string[] {
  const found: string[] = [];
  const visit = (node: Syntax): Syntax => {
    if (node.kind === 'binary' && node.operator === '%' && node.right.kind === 'name') found.push(node.right.name);
    return mapChildren(node, visit);
  };
  visit(expandAliases(parseTemplate(source), aliases));
  return found;
}
