import { shortNode } from '../../base/text/bytes.js';
import { firstLine } from '../../base/text/text.js';
import { escapeHtml } from '../../html/markup.js';
import type { Feed, FeedEntry } from '../../registrar/feed.js';
import type { Web } from '../../registrar/web.js';
import { substitutedHtml } from '../../render/linkify.js';
import { substitutionsOf } from '../../render/websub.js';
import { someFiles, type Entry } from './entry.js';

export function feedOf(web: Web, subject: string, page: string, entries: FeedEntry[]): Feed {
  const { origin, home } = web.links;
  return { title: `${web.name}: ${subject}`, id: origin + home, link: origin + page, entries };
}

export function summaryOf({ description }: Entry): string {
  return firstLine(description).trim() || '(none)';
}

/** hgweb names the branch of every changeset that is not on `default`, and of that one's tip. */
function titleOf(web: Web, entry: Entry): string {
  const { branch, rev } = entry;
  const named = branch !== 'default' || web.repo.branches.get(branch)?.tip === rev;
  return named ? `[${branch}] ${summaryOf(entry)}` : summaryOf(entry);
}

function factsOf({ node, branch, bookmarks, tags, user }: Entry): string {
  const facts = { changeset: shortNode(node), branch, bookmark: bookmarks.join(' '), tag: tags.join(' '), user };
  return Object.entries(facts)
    .flatMap(([label, value]) => (value ? `${label}: ${value}` : []))
    .join('\n');
}

const paragraphs = (...texts: string[]): string => texts.filter(Boolean).join('\n\n');

/** `kind` is the word in hgweb's entry ids: changeset, tag, bookmark or branch. */
export function feedEntry(web: Web, kind: string, entry: Entry, title = titleOf(web, entry)): FeedEntry {
  const { origin, home } = web.links;
  const { files, more } = someFiles(web, entry);
  const names = [
    ...files.map((path) => web.repository.charset.readable(path)),
    ...(more > 0 ? [`and ${more} more`] : []),
  ];
  const { rules } = substitutionsOf(web.config);
  const [heading, rest] = [kind === 'changeset' ? '' : title, paragraphs(factsOf(entry), names.join('\n'))];
  return {
    title,
    id: `${origin}${home}#${kind}-${entry.node}`,
    link: origin + web.links.to('rev', shortNode(entry.node)),
    date: entry.date,
    user: entry.user,
    text: paragraphs(heading, entry.description, rest),
    html:
      rules.length > 0
        ? paragraphs(escapeHtml(heading), substitutedHtml(entry.description, rules), escapeHtml(rest))
        : undefined,
  };
}
