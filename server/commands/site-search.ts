import type { Path } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';
import { parseQuery } from '../http/url.js';
import { isView } from '../registrar/view.js';
import type { IndexEntry, SiteWeb, Web } from '../registrar/web.js';
import { checkoutOf } from '../repo/core/checkout.js';
import { successorsOfHash } from '../repo/core/rewrites.js';
import { resolves } from '../repo/revset/search.js';
import { fromRepository, runForView } from './parts/delegate.js';
import type { Entry } from './parts/entry.js';

/*
 * The search of a whole site runs each repository's own `search` and `grep`. So it finds only what their guards and
 * wrappers would give this visitor.
 */

/** What it reads of the `grep` extension's view. */
interface LinesFound {
  readonly matches: { path: Path; line: number }[];
  readonly truncated: boolean;
}

/** What one repository has. */
interface SiteHit {
  readonly repository: IndexEntry;
  readonly changesets: (Entry & { href: string })[];
  /** The changesets are the successors of the one that was asked for. */
  readonly isRewritten: boolean;
  /** The data of the `grep` extension's page. */
  readonly lines?: object;
  /** The repository's own search, if that has more lines. */
  readonly more?: string;
  /** Where to go on in this repository, if the time ran out in it. */
  readonly cursor?: string;
}

export interface SiteSearch {
  readonly hits: SiteHit[];
  /** How many repositories have been searched on this page and those before, and how many of this page's refused or failed. */
  readonly searched: number;
  readonly skipped: number;
  readonly next?: string;
}

const HASH = /^[0-9a-f]{6,40}$/i;
/** This is no word, so the files are not searched for it. */
const SURE_HASH = /^[0-9a-f]{12,40}$/i;
const LINES_SHOWN = 10;
const HITS_ON_A_PAGE = 20;
/** The share of `web.deadline` after which nothing new is begun. The rest is for what has been begun, and the page. */
const SHARE_OF_DEADLINE = 1 / 2;
const MILLISECONDS = 1000;

async function changesetsIn(web: Web, hash: string): Promise<Pick<SiteHit, 'changesets' | 'isRewritten'>> {
  const { repo, links } = web;
  const rev = resolves(repo, hash);
  const isKnown =
    rev === undefined ? successorsOfHash(repo, hash)?.length : rev >= 0 && repo.dag.node(rev).startsWith(hash);
  const result = isKnown ? await runForView(web.with({ style: 'html', rev: hash }), 'search') : undefined;
  const entries = result && isView(result, 'search') ? result.data.entries : [];
  const changesets = entries.map((entry) => ({ ...entry, href: links.to('rev', entry.node) }));
  return { changesets, isRewritten: rev === undefined };
}

async function linesIn(
  web: Web,
  query: string,
  ends: number,
  cursor: string | undefined,
): Promise<Pick<SiteHit, 'lines' | 'more' | 'cursor'>> {
  if (!web.repository.table.commands.has('grep')) return {};
  const { symbol } = checkoutOf(web.repo);
  const timeout = `${Math.max(0, ends - performance.now()) / MILLISECONDS}`;
  const params = { style: 'html', node: symbol, q: query, i: '1', limit: `${LINES_SHOWN}`, timeout, cursor };
  const result = await runForView(web.with(params), 'grep');
  if (!isView(result) || result.view !== 'file-search') return {};
  if (result.status !== undefined) throw web.error('bad-request', 'this cannot be searched for');
  const { matches, truncated } = result.data as LinesFound;
  const isLate = truncated && matches.length < LINES_SHOWN && performance.now() >= ends;
  return {
    lines: matches.length > 0 ? result.styles?.html?.(result.data, web) : undefined,
    more: truncated && !isLate ? web.links.to('grep', symbol, '', { q: query, i: 1 }) : undefined,
    cursor: isLate ? new Map(parseQuery(cut(result.next ?? '', '?')[1] ?? '')).get('cursor') : undefined,
  };
}

async function searchOne(
  web: Web,
  repository: IndexEntry,
  query: string,
  ends: number,
  cursor: string | undefined,
): Promise<SiteHit> {
  const none = { changesets: [], isRewritten: false };
  return {
    repository,
    ...(HASH.test(query) && !cursor ? await changesetsIn(web, query.toLowerCase()) : none),
    ...(SURE_HASH.test(query) ? {} : await linesIn(web, query, ends, cursor)),
  };
}

/**
 * Searches some repositories in turn, until the page is full or the time is up. The next page starts at the one whose URL
 * is its `from`, and there at its `cursor`.
 */
export async function searchSite(
  web: SiteWeb,
  repositories: readonly IndexEntry[],
  query: string,
): Promise<SiteSearch> {
  const ends = web.startedAt + web.config.get('web.deadline') * MILLISECONDS * SHARE_OF_DEADLINE;
  const from = web.params.get('from');
  const first = from === undefined ? 0 : repositories.findIndex(({ url }) => url === from);
  if (first < 0) throw web.error('not-found', 'the repository at which this search stopped is gone; search again');
  const hits: SiteHit[] = [];
  let skipped = 0;
  const stopAt = (at: number, cursor?: string): SiteSearch => {
    const next = at < repositories.length ? web.query({ from: repositories[at].url, cursor }) : undefined;
    return { hits, searched: at, skipped, next };
  };
  for (let at = first; at < repositories.length; at++) {
    const repository = repositories[at];
    const cursor = at === first ? web.params.get('cursor') : undefined;
    const hit = await fromRepository(web, repository.url, 'search', (opened) =>
      searchOne(opened, repository, query, ends, cursor),
    );
    if (!hit) skipped++;
    else if (hit.changesets.length > 0 || hit.lines || hit.more) hits.push(hit);
    if (hit?.cursor) return stopAt(at, hit.cursor);
    if (hits.length >= HITS_ON_A_PAGE || performance.now() >= ends) return stopAt(at + 1);
  }
  return stopAt(repositories.length);
}
