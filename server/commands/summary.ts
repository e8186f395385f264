import { archiveFormats } from '../config/archive-formats.js';
import { webcommand } from '../registrar/decorators.js';
import { defineView } from '../registrar/view.js';
import type { Result, Web } from '../registrar/web.js';
import { take } from '../repo/revset/revs.js';
import { activityOf } from './parts/activity.js';
import { entriesOf, entryJson, entryOf, type Entry } from './parts/entry.js';
import { namesJson, namesOf, withoutTip, type Name } from './parts/names.js';

export interface SummaryData {
  tip: Entry;
  description: string;
  contact: string;
  labels: readonly string[];
  entries: Entry[];
  branches: Name[];
  tags: Name[];
  bookmarks: Name[];
}

const NAMES_SHOWN = 10;

const summaryView = defineView<SummaryData>('summary', {
  html: (data, web) => ({ ...data, activity: activityOf(web.repo) }),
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
  @webcommand('summary', { doc: "The repository's front page: its description, latest changesets and names." })
  summary(web: Web): Result {
    const { repo, config } = web;
    const count = config.get('web.maxchanges');
    const latest = take(repo.revs(), count);
    return summaryView({
      tip: entryOf(repo.tip),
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
