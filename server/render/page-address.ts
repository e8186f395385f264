import type { Node, Path } from '../base/text/bytes.js';
import type { Links } from '../http/links.js';
import type { Query } from '../http/url.js';

/** The revision and path that a page is about, and the command that shows them. */
export interface Subject {
  readonly command: string;
  readonly symbol: string;
  readonly node: Node;
  readonly path?: Path;
  /** What it is compared with, if that is not its first parent. */
  readonly base?: Node;
  /** Parameters that say of the node what its name implied. */
  pinned?: Query;
}

/** In a query, these say which page it is, as a path would, or where the link to it came from and leads. */
const LOCATING = ['cmd', 'node', 'filenode', 'manifest', 'file', 'path', 'was', 'lines'];
/** These hold for one revision alone. */
const OF_ONE_REVISION = [
  'cursor',
  'offset',
  'from',
  'date',
  'branch',
  'ancestors',
  'expand',
  'part',
  'linerange',
  'descend',
];

export function without(query: Query, names: readonly string[]): Query {
  return Object.fromEntries(Object.entries(query).filter(([name]) => !names.includes(name)));
}

/** Those parameters of a query that say how its page is shown. */
export const optionsIn = (query: Query): Query => without(query, LOCATING);

/** Those that make sense at any revision. */
export const generalOptionsIn = (query: Query): Query => without(optionsIn(query), OF_ONE_REVISION);

/** Those that say how texts are compared. Undefined if there are none, as on most pages. */
export function comparingOptionsIn(query: Query): Query | undefined {
  const found = Object.entries(query).filter(([name]) => name.startsWith('ignore') || name === 'context');
  return found.length > 0 ? Object.fromEntries(found) : undefined;
}

/** The address of a subject at another revision. */
export function addressAt(
  links: Links,
  { command, path, base }: Omit<Subject, 'symbol' | 'node'>,
  symbol: string,
): string {
  return links.to(command, base ? `${base}:${symbol}` : symbol, path);
}
