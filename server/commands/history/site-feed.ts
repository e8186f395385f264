import { explain, hasCode, HgwebError, isTransient } from '../../base/errors.js';
import { discard } from '../../http/streams.js';
import type { Feed, FeedEntry } from '../../registrar/feed.js';
import { isView } from '../../registrar/view.js';
import type { IndexEntry, SiteWeb } from '../../registrar/web.js';
import { feedEntry } from '../parts/feeds.js';

/** A repository's own feed, as its guards and wrappers give it to this reader. One that fails or refuses adds nothing. */
async function changesIn(site: SiteWeb, { url, name }: IndexEntry, count: number): Promise<FeedEntry[]> {
  try {
    const opened = await site.open(url);
    if (!opened) return [];
    const web = opened.with({
      style: site.style,
      revcount: `${Math.min(count, opened.config.get('web.max-revcount'))}`,
    });
    const result = await web.run('log');
    if (!isView(result)) await discard(result.body);
    if (!isView(result, 'changelog')) return [];
    const entries = result.data.entries.map((entry) => feedEntry(web, 'changeset', entry));
    return entries.map((entry) => ({ ...entry, title: `${name}: ${entry.title}` }));
  } catch (error) {
    if (isTransient(error) || hasCode(error, 'interrupted')) throw error;
    if (!(error instanceof HgwebError) || error.status >= 500)
      site.log('error', `${url} is left out of the site's feed: ${explain(error)}`);
    return [];
  }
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
    const entries = await changesIn(web, repository, count);
    newest.push(...entries.map((entry) => ({ entry, time: Math.min(entry.date[0], changed) })));
    newest = newest.sort((a, b) => b.time - a.time).slice(0, count);
  }
  return { title, id: page, link: page, entries: newest.map(({ entry }) => entry) };
}
