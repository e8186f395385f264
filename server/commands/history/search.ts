import { webcommand } from '../../registrar/decorators.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { dependsOnTime, search, searchKeywords, type SearchResult } from '../../repo/revset/search.js';
import { entriesOf, entryJson, rawLog, type Entry } from '../parts/entry.js';
import { feedEntry, feedOf } from '../parts/feeds.js';
import { pageByOffset, revcount, type Pager } from '../parts/paging.js';

export interface SearchData {
  query: string;
  mode: SearchResult['mode'];
  /** Why something that looks like a revset was taken as keywords. */
  fallbackReason: string | undefined;
  entries: Entry[];
  pager: Pager;
}

/** As hgweb's raw style and its themes name them. */
export const MODES = {
  revision: 'exact revision search',
  revset: 'revset expression search',
  keyword: 'literal keyword search',
};

const searchView = defineView<SearchData>('search', {
  html: (data, web) => ({ ...data, forced: web.params.has('forcekw') }),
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
  feed: ({ query, entries }, web) =>
    feedOf(
      web,
      query,
      web.links.to('log', undefined, '', { rev: query }),
      entries.map((entry) => feedEntry(web, 'changeset', entry)),
    ),
});

export class Search {
  @webcommand('search', {
    usage: '?rev={query}',
    doc: 'Finds changesets by revision, revset or keywords. `forcekw` takes the query as keywords; `revcount` and `offset` page through the results.',
    costly: true,
  })
  search(web: Web): Result {
    const query = web.repository.charset.readable(web.params.get('rev') ?? '');
    if (!web.params.has('forcekw') && dependsOnTime(web.repo, query)) web.uncacheable();
    const { mode, revs, fallbackReason } = web.params.has('forcekw')
      ? searchKeywords(web.repo, query)
      : search(web.repo, web.repository.table.predicates, query);
    const { items, pager } = pageByOffset(web, revs, revcount(web, 'web.maxchanges'));
    return searchView({ query, mode, fallbackReason, entries: entriesOf(web, items), pager });
  }
}
