import type { Rev } from '../../base/text/bytes.js';
import { webcommand } from '../../registrar/decorators.js';
import { choice, flag, hash, list, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { successorsOfHash, successorsOfShown } from '../../repo/core/rewrites.js';
import { mailmapOf } from '../../repo/files/mailmap.js';
import {
  dependsOnTime,
  resolves,
  search,
  searchKeywords,
  usesBookmarks,
  type SearchResult,
} from '../../repo/revset/search.js';
import { entriesOf, ENTRY_SCHEMA, entryJson, rawLog, type Entry } from '../parts/entry.js';
import { feedEntry, feedOf } from '../parts/feeds.js';
import {
  cursorOf,
  historyOfFirstPage,
  LIST_PARAMETERS,
  pageOfList,
  revcount,
  withNextLink,
  type Pager,
} from '../parts/paging.js';

export interface SearchData {
  query: string;
  mode: SearchResult['mode'];
  /** Why something that looks like a revset was taken as keywords. */
  fallbackReason: string | undefined;
  /** @internal The query names a rewritten or pruned changeset. The entries start with its successors. */
  isRewritten?: boolean;
  entries: Entry[];
  pager: Pager;
}

/** As hgweb's raw style and its themes name them. */
export const MODES = {
  revision: 'exact revision search',
  revset: 'revset expression search',
  keyword: 'literal keyword search',
};

const SEARCH_SCHEMA = record(
  'Search',
  {
    node: hash('The tip.'),
    query: text(),
    mode: choice(Object.keys(MODES), 'How the query was taken.'),
    entries: list(ENTRY_SCHEMA),
  },
  { fallback: text('Why a query that looks like a revset was taken as keywords.') },
);

/** The revision and folder at which the visitor began to search. The page's other links keep to them. */
function originOf({ params, repo }: Web): { cameFrom?: string; folder: string } {
  const at = params.get('at');
  return { cameFrom: at && resolves(repo, at) !== undefined ? at : undefined, folder: params.get('in') ?? '' };
}

const searchView = defineView<SearchData>('search', {
  html: (data, web) => ({ ...data, forced: web.params.has('forcekw'), ...originOf(web) }),
  json: ({ query, mode, fallbackReason, entries }, web) => ({
    node: web.repo.tip.node,
    query,
    mode,
    fallback: fallbackReason,
    entries: entries.map(entryJson),
  }),
  raw: ({ query, mode, entries }, web) =>
    rawLog(
      web,
      ['HG changesets search', `Node ID ${web.repo.tip.node}`, `Query "${query}"`, `Mode ${MODES[mode]}`],
      entries,
    ),
  feed({ query, entries }, web) {
    const page = web.links.to('log', undefined, '', { rev: query, forcekw: web.params.get('forcekw') });
    const items = entries.map((entry) => feedEntry(web, 'changeset', entry));
    return { ...feedOf(web, query, page, items), id: web.links.origin + page };
  },
});

function resultOf(web: Web, query: string): SearchResult {
  const { repo, params } = web;
  const { predicates } = web.repository.table;
  // hgweb has no feed of a search, so that follows our page.
  const isOurs = web.showsOurPage('search') || web.style === 'atom' || web.style === 'rss';
  const manner = isOurs ? { phrases: true, keepsOrder: true, mailmap: web.unlessDamaged(() => mailmapOf(repo)) } : {};
  if (params.has('forcekw')) return searchKeywords(repo, query, manner);
  if (!cursorOf(web)) return search(repo, predicates, query, manner);

  // A revision has no second page. So the query was a keyword, and something has been given that name since.
  const asList = (result: SearchResult): SearchResult =>
    result.mode === 'revision' ? searchKeywords(repo, query, manner) : result;
  const history = historyOfFirstPage(web);
  const earlier = search(history, predicates, query, manner);
  // The earlier history lacks a branch that has been rewritten whole, and a bookmark that has moved on.
  const moved = repo.bookmarks.list().flatMap(([name, rev]) => (history.has(rev) ? [] : name));
  const isLacking = earlier.mode === 'revset' ? usesBookmarks(repo, query, moved) : history !== repo;
  return asList(isLacking ? search(repo, predicates, query, manner) : earlier);
}

/** What a rewritten changeset became, and then that changeset itself if it is still shown. */
function successorsFor(web: Web, query: string): Rev[] | undefined {
  if (!web.showsOurPage('search') || web.params.has('forcekw')) return undefined;
  const { repo } = web;
  const rev = resolves(repo, query);
  if (rev === undefined) return successorsOfHash(repo, query.trim())?.toReversed();
  const successors = successorsOfShown(repo, repo.dag.node(rev));
  return successors.length > 0 ? [...successors.toReversed(), rev] : undefined;
}

export class Search {
  @webcommand('search', {
    usage: '?rev={query}',
    doc: 'Finds changesets by revision, revset or keywords. `forcekw` takes the query as keywords, and `revcount` says how many.',
    costly: true,
    json: SEARCH_SCHEMA,
    parameters: {
      ...LIST_PARAMETERS,
      rev: text('The query: a revision, a revset or keywords.'),
      forcekw: flag('Takes the query as keywords.'),
    },
  })
  search(web: Web): Result {
    const query = web.repository.charset.readable(web.params.get('rev') ?? '');
    if (!web.params.has('forcekw') && dependsOnTime(web.repo, query)) web.uncacheable();
    const successors = successorsFor(web, query);
    const { mode, revs, fallbackReason }: SearchResult = successors
      ? { mode: 'revision', revs: successors }
      : resultOf(web, query);
    const count = revcount(web, 'web.maxchanges');
    const { items, pager } = pageOfList(web, { items: revs, revOf: (rev) => rev, count });
    const entries = entriesOf(web, items);
    return withNextLink(searchView({ query, mode, fallbackReason, isRewritten: !!successors, entries, pager }));
  }
}
