import { hasCode } from '../base/errors.js';
import { archiveFormats } from '../config/archive-formats.js';
import { webcommand } from '../registrar/decorators.js';
import { hash, HG_DATE, list, record, text } from '../registrar/json-schema.js';
import { defineView, isView } from '../registrar/view.js';
import type { Result, Web } from '../registrar/web.js';
import { checkoutOf } from '../repo/core/checkout.js';
import { take } from '../repo/revset/revs.js';
import { activityOf } from './parts/activity.js';
import { runForView } from './parts/delegate.js';
import { entriesOf, ENTRY_SCHEMA, entryJson, entryOf, type Entry } from './parts/entry.js';
import { sortedByName } from './parts/listing-controls.js';
import { namesJson, namesOf, namesSchema, withoutTip, type Name } from './parts/names.js';
import { listingPage, type ManifestData } from './tree/manifest.js';

export interface SummaryData {
  tip: Entry;
  /** What a clone checks out, and what links should call it. */
  changeset: Entry;
  symbol: string;
  /** Its top folder, for our own page, unless a wrapper or a guard of `manifest` withholds that. */
  listing?: ManifestData;
  description: string;
  contact: string;
  labels: readonly string[];
  entries: Entry[];
  branches: Name[];
  tags: Name[];
  bookmarks: Name[];
}

const NAMES_SHOWN = 10;
/** More would push the README out of reach. */
const ENTRIES_SHOWN = 60;

function shortListing(listing: ManifestData, web: Web): object {
  const folders = sortedByName(listing.folders, ({ name }) => name).slice(0, ENTRIES_SHOWN);
  const files = sortedByName(listing.files, ({ path }) => path).slice(0, ENTRIES_SHOWN - folders.length);
  const more = listing.folders.length + listing.files.length - folders.length - files.length;
  return { ...listingPage({ ...listing, folders, files }, web), more };
}

async function listingAt(symbol: string, web: Web): Promise<ManifestData | undefined> {
  if (!web.showsOurPage('summary') || web.params.get('listing') === '0' || web.repo.tipRev < 0) return undefined;
  try {
    const result = await runForView(web.with({ node: symbol, file: undefined }), 'manifest');
    return isView(result, 'manifest') ? result.data : undefined;
  } catch (error) {
    if (hasCode(error, 'unauthorized', 'forbidden', 'not-found')) return undefined;
    // A damaged manifest costs the page its listing, and any other failure passes through.
    return web.unlessDamaged(() => {
      throw error;
    });
  }
}

const SUMMARY_SCHEMA = record('Summary', {
  node: hash('The tip.'),
  description: text(),
  contact: text(),
  lastchange: HG_DATE,
  bookmarks: namesSchema('bookmark'),
  branches: namesSchema('branch'),
  shortlog: list(ENTRY_SCHEMA),
  tags: namesSchema('tag'),
  archives: list(record('Archive', { node: text(), extension: text(), type: text(), url: text() })),
  labels: list(text()),
});

const summaryView = defineView<SummaryData>('summary', {
  html: (data, web) => ({
    ...data,
    listing: data.listing && shortListing(data.listing, web),
    activity: activityOf(web.repo),
  }),
  json: ({ tip, description, contact, labels, entries, branches, tags, bookmarks }, { config, links }) => ({
    node: tip.node,
    description,
    contact,
    lastchange: tip.date,
    bookmarks: namesJson('bookmark', bookmarks),
    branches: namesJson('branch', branches),
    shortlog: entries.map(entryJson),
    tags: namesJson('tag', tags),
    archives: archiveFormats(config).map(({ type, extension }) => ({
      node: 'tip',
      extension,
      type,
      url: links.origin + links.to('archive', `tip${extension}`),
    })),
    labels,
  }),
});

export class Summary {
  @webcommand('summary', {
    doc: "The repository's front page: its description, the files that a clone checks out, its latest changesets and its names.",
    json: SUMMARY_SCHEMA,
  })
  async summary(web: Web): Promise<Result> {
    const { repo, config } = web;
    const count = config.get('web.maxchanges');
    const latest = take(repo.revs(), count);
    const { rev, symbol } = checkoutOf(repo);
    return summaryView({
      tip: entryOf(repo.tip),
      changeset: entryOf(repo.changeset(rev)),
      symbol,
      listing: await listingAt(symbol, web),
      description: config.get('web.description'),
      contact: web.repository.contact,
      labels: config.get('web.labels'),
      // hgweb's JSON counts concealed changesets among the latest, and so lists fewer.
      entries: entriesOf(web, web.style === 'json' ? latest.filter((rev) => rev >= repo.dag.length - count) : latest),
      branches: namesOf(web, 'branch', NAMES_SHOWN),
      tags: withoutTip('tag', namesOf(web, 'tag', NAMES_SHOWN + 1)).slice(0, NAMES_SHOWN),
      bookmarks: namesOf(web, 'bookmark', NAMES_SHOWN),
    });
  }
}
