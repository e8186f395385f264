import { ensure } from '../../base/collections.js';
import { hasCode } from '../../base/errors.js';
import type { Rev } from '../../base/text/bytes.js';
import { escapeRegExp } from '../../base/text/text.js';
import type { Repo } from '../core/model.js';
import type { Mailmap } from '../files/mailmap.js';
import { digestOf } from '../history/digests.js';
import { isRelative } from './date-range.js';
import { CallArguments, evaluateRevset, type Predicates } from './evaluate.js';
import { parseRevset, RevsetError, RevsetTooLarge, walk, type Expression } from './parse.js';
import { Revs } from './revs.js';

export interface SearchResult {
  readonly mode: 'revision' | 'revset' | 'keyword';
  /** Newest first, unless a revset orders them. */
  readonly revs: Iterable<Rev>;
  /** Why something that looks like a revset was taken as keywords. */
  readonly fallbackReason?: string;
}

/** As `Repo.resolve`, but an ambiguous hash is no error. */
export function resolves(repo: Repo, symbol: string): Rev | undefined {
  try {
    return repo.resolve(symbol);
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined;
    throw error;
  }
}

const parseIn = (repo: Repo, revset: string): Expression =>
  parseRevset(revset, (name) => resolves(repo, name) !== undefined);

/** Whether a revset may give other revs later, though the repository stays the same. False for text that is no revset. */
export function dependsOnTime(repo: Repo, revset: string): boolean {
  if (!revset.includes('date')) return false;
  const rangeOf = (args: Expression[]): string =>
    new CallArguments('date', 'range', args, () => Revs.listed(repo, [])).string('range');
  try {
    return [...walk(parseIn(repo, revset))].some(
      (part) => part.op === 'call' && part.name === 'date' && isRelative(rangeOf(part.args)),
    );
  } catch (error) {
    if (error instanceof RevsetError) return false;
    throw error;
  }
}

/** Whether a valid revset depends on where one of some bookmarks is. */
export function usesBookmarks(repo: Repo, revset: string, names: readonly string[]): boolean {
  const isUse = (part: Expression): boolean =>
    part.op === 'call'
      ? part.name === 'bookmark' || part.name === 'named'
      : 'value' in part && names.includes(part.value);
  return names.length > 0 && [...walk(parseIn(repo, revset))].some(isUse);
}

/** Evaluates a revset. Unless its author is `trusted`, only safe predicates may be used, and no `re:`. */
export function queryRevs(repo: Repo, predicates: Predicates, revset: string, trusted = false): Revs {
  const tree = parseIn(repo, revset);
  for (const part of trusted ? [] : walk(tree)) {
    if (part.op === 'string' && part.value.startsWith('re:'))
      throw new RevsetError('regular expressions are not allowed in a search');
    if (part.op === 'call' && !predicates.get(part.name)?.safe)
      throw new RevsetError(`${part.name}() is not a predicate that a search may use`);
  }
  return evaluateRevset(repo, predicates, tree);
}

/** How a query is read. Scripts and themes get hgweb's way, which has none of these. */
export interface SearchManner {
  /** Quotes keep words together. */
  readonly phrases?: boolean;
  /** A revset that orders its changesets is not reversed. */
  readonly keepsOrder?: boolean;
  /** Keywords also match the name that this gives an author. */
  readonly mailmap?: Mailmap;
}

const PHRASE_OR_WORD = /(?:"([^"]+)"|'([^']+)'|“([^”]+)”)(?!\S)|\S+/g;

/** A test for each word or phrase of a query. A phrase may be broken over lines. */
function termsOf(query: string, { phrases }: SearchManner): ((text: string) => boolean)[] {
  return Array.from(query.toLowerCase().matchAll(phrases ? PHRASE_OR_WORD : /\S+/g), ([word, ...quoted]) => {
    const phrase = quoted.find(Boolean)?.trim();
    if (!phrase) return (text) => text.includes(word);
    const pattern = new RegExp(phrase.split(/\s+/).map(escapeRegExp).join('\\s+'));
    return (text) => pattern.test(text);
  });
}

export function searchKeywords(repo: Repo, query: string, manner: SearchManner = {}): SearchResult {
  const terms = termsOf(query, manner);
  const names = new Map<string, string>();
  const nameOf = (user: string): string => ensure(names, user, () => manner.mailmap?.nameOf(user).toLowerCase() ?? '');
  const matches = Revs.where(repo, (rev) => {
    const { words, user } = digestOf(repo, rev);
    return terms.every((isIn) => isIn(words) || (manner.mailmap && isIn(nameOf(user))));
  });
  return { mode: 'keyword', revs: matches.reversed() };
}

/** Whether a `sort()` or a `reverse()` decides the order of a revset. */
function hasOwnOrder(tree: Expression | undefined): boolean {
  if (!tree || !('args' in tree)) return false;
  if (tree.op === 'x or y') return tree.args.every(hasOwnOrder);
  if (tree.op === 'x=y') return hasOwnOrder(tree.args[1]);
  const name = tree.op === 'call' ? tree.name : tree.op;
  const keepsOrderOfFirst = ['(x)', 'x and y', 'x-y', 'limit', 'first', 'last', 'present', 'revset'].includes(name);
  return name === 'sort' || name === 'reverse' || (keepsOrderOfFirst && hasOwnOrder(tree.args[0]));
}

/** Takes a query as a revision, else as a revset, else as keywords. */
export function search(repo: Repo, predicates: Predicates, query: string, manner: SearchManner = {}): SearchResult {
  const rev = resolves(repo, query);
  if (rev !== undefined) return { mode: 'revision', revs: [rev] };
  try {
    const tree = parseRevset(query);
    if (!('args' in tree) || tree.op === ':') return searchKeywords(repo, query, manner);
    const revs = queryRevs(repo, predicates, query);
    return { mode: 'revset', revs: manner.keepsOrder && hasOwnOrder(tree) ? revs : revs.reversed() };
  } catch (error) {
    if (error instanceof RevsetTooLarge || !hasCode(error, 'bad-request', 'not-found', 'forbidden')) throw error;
    const fallbackReason = /\w\(|::/.test(query) ? error.message : undefined;
    return { ...searchKeywords(repo, query, manner), fallbackReason };
  }
}
