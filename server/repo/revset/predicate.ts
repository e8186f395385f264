import type { Rev } from '../../base/text/bytes.js';
import type { Repo } from '../core/model.js';

/** The arguments of a predicate, by the names in its declaration. A wrong kind is an error. */
export interface PredicateArguments {
  has(name: string): boolean;
  string(name: string): string;
  integer(name: string): number;
  /** An argument that is itself a revset. */
  revs(name: string): Iterable<Rev>;
}

/** Gives the revs, or a test for them. What the view conceals is dropped from the result. */
export type Predicate<Arguments = PredicateArguments> = (
  repo: Repo,
  args: Arguments,
) => Iterable<Rev> | ((rev: Rev) => boolean);

export interface PredicateOptions {
  /** The names of the arguments, with `?` after optional ones: `'set depth?'`. */
  readonly args?: string;
  /** Only a safe predicate is open to search. It must be cheap, and read only the repository. */
  readonly safe?: boolean;
  readonly doc?: string;
}
