import type * as Re2 from 're2js';
import { HgwebError, lazyLibrary } from '../../index.js';

const re2 = lazyLibrary<typeof Re2>('re2js');

const LONGEST_QUERY = 500;
/** The time for a text is its length times the size of the compiled expression. */
const LARGEST_PROGRAM = 2000;

export type MatchRange = [start: number, end: number];
/** Finds the first match at or after a position. */
export type Find = (from: number) => MatchRange | undefined;
export type Finder = (text: string) => Find;

function literalFinder(query: string, ignoreCase: boolean): Finder {
  const pattern = new RegExp(query.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'), ignoreCase ? 'gi' : 'g');
  return (text) => (from) => {
    pattern.lastIndex = from;
    const match = pattern.exec(text);
    return match ? [match.index, pattern.lastIndex] : undefined;
  };
}

/** RE2 never backtracks, so the expression may come from anyone. */
function expressionFinder(query: string, ignoreCase: boolean): Finder {
  const { RE2JS } = re2();
  let compiled: Re2.RE2JS;
  try {
    compiled = RE2JS.compile(query, RE2JS.MULTILINE | (ignoreCase ? RE2JS.CASE_INSENSITIVE : 0));
  } catch (error) {
    throw new HgwebError('bad-request', `this regular expression cannot be used: ${(error as Error).message}`);
  }
  if (compiled.programSize() > LARGEST_PROGRAM)
    throw new HgwebError('bad-request', 'this regular expression repeats too much');
  return (text) => {
    const matcher = compiled.matcher(text);
    return (from) => (matcher.find(from) ? [matcher.start(), matcher.end()] : undefined);
  };
}

export function finderFor(query: string, isExpression: boolean, ignoreCase: boolean): Finder {
  if (query.length > LONGEST_QUERY)
    throw new HgwebError('bad-request', `a search may have at most ${LONGEST_QUERY} characters`);
  return (isExpression ? expressionFinder : literalFinder)(query, ignoreCase);
}
