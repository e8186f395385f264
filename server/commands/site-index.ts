import { append } from '../base/collections.js';
import { compareBytes } from '../base/text/bytes.js';
import { personOf } from '../base/text/users.js';
import { decodeUrl, encodePath, type Params } from '../http/url.js';
import { webcommand } from '../registrar/decorators.js';
import { choice, HG_DATE, list, record, text } from '../registrar/json-schema.js';
import { defineView } from '../registrar/view.js';
import type { IndexEntry, Result, SiteWeb } from '../registrar/web.js';
import { siteFeed } from './history/site-feed.js';
import { filtered, sortedByName } from './parts/listing-controls.js';
import { searchSite } from './site-search.js';

export interface IndexData {
  readonly folder: string;
  entries: IndexEntry[];
  /** A column, with "-" before it for falling order; empty for the configuration's order. */
  readonly sort: string;
}

const COLUMNS = { name: 'Name', description: 'Description', contact: 'Contact', lastchange: 'Last change' };

const ORDERS: Record<string, (a: IndexEntry, b: IndexEntry) => number> = {
  name: (a, b) => compareBytes(a.name.replace(/\/$/, ''), b.name.replace(/\/$/, '')),
  description: (a, b) =>
    compareBytes(orUnknown(a, a.description.toUpperCase()), orUnknown(b, b.description.toUpperCase())),
  contact: (a, b) => compareBytes(orUnknown(a, a.contact.toUpperCase()), orUnknown(b, b.contact.toUpperCase())),
  lastchange: (a, b) => b.lastChange[0] - a.lastChange[0],
};

/** hgweb's word for a repository's missing description or contact. */
export function orUnknown(entry: IndexEntry, text: string): string {
  return text || (entry.isFolder ? '' : 'unknown');
}

/** What the filter and the search look at. */
const textOf = ({ name, labels, description, contact }: IndexEntry): string =>
  [name, ...labels, description, personOf(contact) || contact].join(' ');

/** Our page ignores case, also where a `*` in `[paths]` has put the names in order. An operator's own order stays. */
function ordered(entries: IndexEntry[], sort: string): IndexEntry[] {
  const bare = (name: string): string => name.replace(/\/$/, '');
  if (sort === 'name') return sortedByName(entries, ({ name }) => bare(name));
  if (sort === '-name') return ordered(entries, 'name').reverse();
  if (sort) return entries;
  const pathOf = ({ url }: IndexEntry): string => bare(decodeUrl(url));
  const isSorted = entries.map(pathOf).every((path, i, paths) => i === 0 || paths[i - 1] < path);
  return isSorted ? sortedByName(entries, pathOf) : entries;
}

const INDEX_SCHEMA = record('Index', {
  entries: list(
    record('IndexEntry', {
      name: text('The name that pages show.'),
      url: text("The URL's path, with the site's prefix."),
      description: text(),
      contact: text(),
      lastchange: HG_DATE,
      labels: list(text()),
    }),
  ),
});

const queryOf = (params: Params): string => params.get('q')?.trim() ?? '';

const indexView = defineView<IndexData, SiteWeb>('index', {
  html({ folder, entries, sort }, web) {
    const groups = new Map<string, IndexEntry[]>([['', []]]);
    for (const entry of filtered(entries, web.params.get('filter'), textOf))
      append(groups, sort ? '' : entry.group, entry);
    const columns = Object.entries(COLUMNS).map(([key, label]) => ({
      key,
      label,
      next: sort === key ? `-${key}` : key,
      order: { [key]: 'ascending', [`-${key}`]: 'descending' }[sort] ?? 'none',
    }));
    const shown = [...groups].flatMap(([group, members]) =>
      members.length > 0 ? [[group, ordered(members, sort)]] : [],
    );
    return { folder, count: entries.length, columns, groups: shown };
  },
  json: ({ entries }) => ({
    entries: entries.map((entry) => ({
      name: entry.name,
      url: entry.url,
      description: orUnknown(entry, entry.description),
      contact: orUnknown(entry, entry.contact),
      lastchange: entry.lastChange,
      labels: entry.labels,
    })),
  }),
  raw: ({ entries }) => ['\n', ...entries.map((entry) => `${entry.url}\n`), '\n'],
  async gatherPage({ folder, entries }, web) {
    const query = queryOf(web.params);
    if (!query) return undefined;
    const text = query.replace(/^"([^"]+)"$/, '$1');
    const named = web.params.has('from') ? [] : filtered(entries, text, textOf);
    const found = await searchSite(web, entries, text);
    return { view: 'site-search', data: { folder, query, named, total: entries.length, ...found } };
  },
  gatherFeed({ folder, entries }, web) {
    const { origin, site } = web.links;
    const page = origin + site + (folder && `${encodePath(folder)}/`);
    return siteFeed(web, entries, `${folder || 'Repositories'}: changes`, page);
  },
});

const isFeed = (style: string | undefined): boolean => style === 'atom' || style === 'rss';

/** The index's entries, with each collapsed folder's in its place. */
async function unfolded(web: SiteWeb, folder: string): Promise<IndexEntry[]> {
  const found: IndexEntry[] = [];
  for (const entry of await web.repositories(folder)) {
    const name = entry.name.slice(0, -1);
    const within = entry.isFolder ? await unfolded(web, folder ? `${folder}/${name}` : name) : undefined;
    found.push(...(within?.map((inner) => ({ ...inner, name: entry.name + inner.name })) ?? [entry]));
  }
  return found;
}

export class SiteIndex {
  @webcommand('index', {
    site: true,
    doc: 'The repositories of the site, or of one folder of it. As a feed, their newest changesets. With `q`, the page searches them for a hash or for words.',
    json: INDEX_SCHEMA,
    parameters: {
      sort: choice(
        Object.keys(ORDERS).flatMap((key) => [key, `-${key}`]),
        'A `-` reverses the order.',
      ),
    },
    costly: (params) => isFeed(params.get('style')) || queryOf(params) !== '',
  })
  async index(web: SiteWeb): Promise<Result> {
    const folder = web.params.get('folder') ?? '';
    const isSearch = queryOf(web.params) !== '' && web.showsOurPage('index');
    const entries = await (isFeed(web.style) || isSearch ? unfolded(web, folder) : web.repositories(folder));
    const sort = web.params.get('sort') ?? '';
    const column = sort.replace(/^-/, '');
    if (!Object.hasOwn(ORDERS, column)) return indexView({ folder, entries, sort: '' });
    const order = ORDERS[column];
    return indexView({ folder, sort, entries: entries.sort(sort === column ? order : (a, b) => order(b, a)) });
  }
}
