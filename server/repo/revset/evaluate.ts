import { UnknownRevision } from '../../base/errors.js';
import { NULL_REV, type Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Repo } from '../core/model.js';
import { ancestorsOf, descendantsOf } from '../history/ancestry.js';
import { ancestorsBetween, descendantsBetween, onlyIn } from './generations.js';
import { RevsetError, type Expression } from './parse.js';
import type { Predicate, PredicateArguments, PredicateOptions } from './predicate.js';
import { Revs, take } from './revs.js';

export interface PredicateEntry extends PredicateOptions {
  readonly run: Predicate<CallArguments>;
}

export type Predicates = ReadonlyMap<string, PredicateEntry>;

function ungrouped(expression: Expression): Expression {
  return expression.op === '(x)' ? ungrouped(expression.args[0]) : expression;
}

/** The text of a word, a quoted string, a negated one or a concatenation; undefined for a set. */
function textOf(grouped: Expression): string | undefined {
  const expression = ungrouped(grouped);
  if ('value' in expression) return expression.value;
  if (expression.op !== '-x' && expression.op !== 'x##y') return undefined;
  const parts = expression.args.map(textOf);
  if (parts.includes(undefined)) throw new RevsetError('only words and strings can be negated or joined');
  return (expression.op === '-x' ? '-' : '') + parts.join('');
}

function integerOf(expression: Expression, what: string): number {
  const text = textOf(expression) ?? '';
  if (!/^-?\d+$/.test(text)) throw new RevsetError(`${what} must be a number`);
  return Number(text);
}

/** "3", "1:5", ":5", "1:" or ":"; an open end is infinite. */
function integerRange(grouped: Expression, what: string): [number, number] {
  const expression = ungrouped(grouped);
  const isRange = expression.op === 'x:y' || expression.op === 'x:' || expression.op === ':x' || expression.op === ':';
  const bounds = (isRange ? expression.args : [expression, expression]).map((bound) => integerOf(bound, what));
  if (expression.op === ':x' || expression.op === ':') bounds.unshift(-Infinity);
  return [bounds[0], bounds[1] ?? Infinity];
}

export class CallArguments implements PredicateArguments {
  private readonly given = new Map<string, Expression>();

  /** A last name that ends in `...` takes all remaining arguments, as one union. */
  constructor(
    private readonly callee: string,
    declared: string,
    args: Expression[],
    private readonly evaluate: (expression: Expression) => Revs,
  ) {
    const words = declared.split(' ').filter(Boolean);
    const names = words.map((word) => word.replace(/\?$|\.\.\.$/, ''));
    const variadic = declared.endsWith('...');
    (variadic ? [{ op: 'x or y', args } satisfies Expression] : args).forEach((arg, position) => {
      const [name, value] = arg.op === 'x=y' ? [textOf(arg.args[0]) ?? '', arg.args[1]] : [names[position], arg];
      if (!names.includes(name) || this.given.has(name))
        throw new RevsetError(`${callee}() takes ${names.join(', ') || 'no arguments'}`);
      this.given.set(name, value);
    });
    names.forEach((name, i) => words[i].endsWith('?') || this.get(name));
  }

  private get(name: string): Expression {
    const expression = this.given.get(name);
    if (!expression) throw new RevsetError(`${this.callee}() needs its argument ${name}`);
    return expression;
  }

  has(name: string): boolean {
    return this.given.has(name);
  }

  isText(name: string): boolean {
    return textOf(this.get(name)) !== undefined;
  }

  string(name: string): string {
    const text = textOf(this.get(name));
    if (text === undefined) throw new RevsetError(`the ${name} of ${this.callee}() must be a word or a string`);
    return text;
  }

  integer(name: string): number {
    return integerOf(this.get(name), `the ${name} of ${this.callee}()`);
  }

  /** A number that is not negative. */
  count(name: string, fallback: number): number {
    const value = this.has(name) ? this.integer(name) : fallback;
    if (value < 0) throw new RevsetError(`the ${name} of ${this.callee}() cannot be negative`);
    return value;
  }

  range(name: string): [number, number] {
    return integerRange(this.get(name), `the ${name} of ${this.callee}()`);
  }

  revs(name: string): Revs {
    return this.evaluate(this.get(name));
  }

  /** The same, or `.` if the argument is left out. */
  revsOrDot(name: string): Revs {
    return this.evaluate(this.given.get(name) ?? { op: 'symbol', value: '.' });
  }
}

function span(repo: Repo, from: Rev | undefined, to: Rev | undefined): Revs {
  if (from === undefined || to === undefined) return Revs.listed(repo, []);
  const [low, high] = [Math.min(from, to), Math.max(from, to)];
  const shown = Revs.where(repo, (rev) => rev >= low && rev <= high);
  const rising = low === NULL_REV ? Revs.union([Revs.listed(repo, [NULL_REV]), shown]) : shown;
  return from <= to ? rising : rising.reversed();
}

/** The first-parent ancestor `steps` back, or, for a negative number, the only descendant. */
function stepFrom(repo: Repo, start: Rev, steps: number): Rev[] {
  let rev = start;
  for (let left = steps; left > 0 && rev !== NULL_REV; left--) rev = repo.dag.p1(rev);
  for (let left = -steps; left > 0; left--) {
    checkpoint();
    const children = repo.childrenOf(rev);
    if (children.length > 1) throw new RevsetError('~ with a negative number met a changeset with several children');
    if (children.length === 0) return [];
    [rev] = children;
  }
  return [rev];
}

function generations(repo: Repo, revs: Revs, relation: Expression, [low, high]: [number, number]): Revs {
  if (!['generations', 'g'].includes(textOf(relation) ?? ''))
    throw new RevsetError('the only relation is #generations');
  const back = low < 0 || (low === 0 && high === 0) ? ancestorsBetween(repo, revs, Math.max(0, -high), -low) : [];
  const forward = high > 0 ? descendantsBetween(repo, revs, Math.max(0, low), high) : [];
  return Revs.sorted(repo, [...back, ...forward]);
}

export function evaluateRevset(repo: Repo, predicates: Predicates, tree: Expression): Revs {
  const first = (expression: Expression): Rev | undefined => take(evaluate(expression), 1)[0];
  const last = (expression: Expression): Rev | undefined => take(evaluate(expression).reversed(), 1)[0];
  const mapped = (expression: Expression, step: (rev: Rev) => Rev[]): Revs =>
    Revs.sorted(repo, [...evaluate(expression)].flatMap(step));
  const real = (rev: Rev): Rev[] => (rev === NULL_REV ? [] : [rev]);

  function evaluate(expression: Expression): Revs {
    checkpoint();
    const symbol = textOf(expression);
    if (symbol !== undefined || 'value' in expression) {
      const rev = repo.resolve(symbol ?? '');
      if (rev === undefined) throw new UnknownRevision(symbol ?? '');
      return Revs.listed(repo, [rev]);
    }
    const [x, y] = expression.args;
    switch (expression.op) {
      case 'call': {
        const predicate = predicates.get(expression.name);
        if (!predicate) throw new RevsetError(`there is no predicate ${expression.name}()`);
        const result = predicate.run(
          repo,
          new CallArguments(expression.name, predicate.args ?? '', expression.args, evaluate),
        );
        if (result instanceof Revs) return result;
        return typeof result === 'function' ? Revs.where(repo, result) : Revs.sorted(repo, result);
      }
      case '(x)':
        return evaluate(x);
      case 'not x': {
        const excluded = evaluate(x);
        return Revs.where(repo, (rev) => !excluded.has(rev));
      }
      case 'x and y':
      case 'x-y': {
        const [left, right] = [evaluate(x), evaluate(y)];
        return left.filter((rev) => right.has(rev) === (expression.op === 'x and y'));
      }
      case 'x or y':
        return Revs.union(expression.args.map(evaluate));
      case 'x%':
      case 'x%y':
        return Revs.sorted(repo, onlyIn(repo, evaluate(x), y && evaluate(y)));
      case ':':
        return span(repo, 0, repo.tipRev);
      case ':x':
        return span(repo, 0, last(x));
      case 'x:':
        return span(repo, first(x), repo.tipRev);
      case 'x:y':
        return span(repo, first(x), last(y));
      case '::x':
        return Revs.sorted(repo, ancestorsBetween(repo, evaluate(x), 0, Infinity));
      case 'x::':
        return Revs.sorted(repo, descendantsBetween(repo, evaluate(x), 0, Infinity));
      case 'x::y': {
        const behind = ancestorsOf(repo.dag, evaluate(y));
        return Revs.sorted(
          repo,
          [...descendantsOf(repo.dag, evaluate(x)).keys()].filter((rev) => behind.has(rev)),
        );
      }
      case 'x^':
        return mapped(x, (rev) => real(repo.dag.p1(rev)));
      case 'x^y': {
        const parent = [(rev: Rev) => [rev], (rev: Rev) => [repo.dag.p1(rev)], (rev: Rev) => real(repo.dag.p2(rev))][
          integerOf(y, 'what follows ^')
        ];
        if (!parent) throw new RevsetError('^ takes 0, 1 or 2');
        return mapped(x, parent);
      }
      case 'x~y': {
        const steps = integerOf(y, 'what follows ~');
        return mapped(x, (rev) => stepFrom(repo, rev, steps));
      }
      case 'x#y':
        return generations(repo, evaluate(x), y, [-Infinity, Infinity]);
      case 'x[y]':
        if (x.op === 'x#y') return generations(repo, evaluate(x.args[0]), x.args[1], integerRange(y, 'a subscript'));
    }
    throw new RevsetError(`${expression.op} cannot stand here`);
  }

  return evaluate(tree);
}
