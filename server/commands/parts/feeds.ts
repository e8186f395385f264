import { shortNode } from '../../base/bytes.js';
import { firstLine } from '../../base/text.js';
import type { Feed, FeedEntry } from '../../registrar/feed.js';
import type { Web } from '../../registrar/web.js';
import { someFiles, type Entry } from './entry.js';

export function feedOf(web: Web, subject: string, page: string, entries: FeedEntry[]): Feed {
  const { origin, home } = web.links;
  return { title: `${web.name}: ${subject}`, id: origin + home, link: origin + page, entries };
}

/** `kind` is the word in hgweb's entry ids: changeset, tag, bookmark or branch. */
export function feedEntry(
  web: Web,
  kind: string,
  entry: Entry,
  title = firstLine(entry.description) || '(no description)',
): FeedEntry {
  const { origin, home } = web.links;
  const { files, more } = someFiles(web, entry);
  const names = [
    ...files.map((path) => web.repository.charset.readable(path)),
    ...(more > 0 ? [`and ${more} more`] : []),
  ];
  return {
    title,
    id: `${origin}${home}#${kind}-${entry.node}`,
    link: origin + web.links.to('rev', shortNode(entry.node)),
    date: entry.date,
    user: entry.user,
    text: [entry.description, names.join('\n')].filter(Boolean).join('\n\n'),
  };
}
