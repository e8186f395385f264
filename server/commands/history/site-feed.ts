import type { Feed, FeedEntry } from '../../registrar/feed.js';
import { isView } from '../../registrar/view.js';
import type { IndexEntry, SiteWeb, Web } from '../../registrar/web.js';
import { fromRepository, runForView } from '../parts/delegate.js';
import { feedEntry } from '../parts/feeds.js';

/** A repository's own feed, as its guards and wrappers give it to this reader. */
async function changesIn(opened: Web, style: string, name: string, count: number): Promise<FeedEntry[]> {
  const web = opened.with({ style, revcount: `${Math.min(count, opened.config.get('web.max-revcount'))}` });
  const result = await runForView(web, 'log');
  if (!isView(result, 'changelog')) return [];
  const entries = result.data.entries.map((entry) => feedEntry(web, 'changeset', entry));
  return entries.map((entry) => ({ ...entry, title: `${name}: ${entry.title}` }));
}

/**
 * The newest changesets of some repositories. None counts as later than its store's last change, so a repository that
 * has been quiet for longer than the feed reaches back is not opened.
 */
export async function siteFeed(
  web: SiteWeb,
  repositories: readonly IndexEntry[],
  title: string,
  page: string,
): Promise<Feed> {
  const count = web.config.get('web.maxshortchanges');
  let newest: { entry: FeedEntry; time: number }[] = [];
  for (const repository of repositories.toSorted((a, b) => b.lastChange[0] - a.lastChange[0])) {
    const [changed] = repository.lastChange;
    if (changed < (newest.at(count - 1)?.time ?? -Infinity)) break;
    const read = (opened: Web): Promise<FeedEntry[]> => changesIn(opened, web.style, repository.name, count);
    const entries = (await fromRepository(web, repository.url, 'feed', read)) ?? [];
    newest.push(...entries.map((entry) => ({ entry, time: Math.min(entry.date[0], changed) })));
    newest = newest.sort((a, b) => b.time - a.time).slice(0, count);
  }
  return { title, id: page, link: page, entries: newest.map(({ entry }) => entry) };
}
