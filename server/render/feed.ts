import { formatDate, formatIso, RFC_822 } from '../base/text/dates.js';
import { emailOf, personOf } from '../base/text/users.js';
import { escapeHtml } from '../html/markup.js';
import type { Feed, FeedEntry } from '../registrar/feed.js';

/** XML has no way at all to write most control characters, or a lone surrogate. */
function xml(text: string): string {
  return escapeHtml(text.replace(/[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd'));
}

const element = (name: string, text: string, attributes = ''): string => `<${name}${attributes}>${xml(text)}</${name}>`;
const contentOf = ({ text, html }: FeedEntry): string => `<pre>${html ?? escapeHtml(text)}</pre>`;
const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';

export function atom(feed: Feed, self: string): string {
  const entries = feed.entries.map((entry) => {
    const { title, id, link, date, user } = entry;
    const email = /^[^\s@]+@[^\s@]+$/.test(emailOf(user)) ? element('email', emailOf(user)) : '';
    const when = formatIso(date);
    return [
      `<entry>${element('title', title)}${element('id', id)}<link href="${xml(link)}"/>`,
      `<author>${element('name', personOf(user) || user)}${email}</author>${element('updated', when)}${element('published', when)}`,
      `${element('content', contentOf(entry), ' type="html"')}</entry>`,
    ].join('\n');
  });
  return [
    DECLARATION,
    `<feed xmlns="http://www.w3.org/2005/Atom">${element('title', feed.title)}${element('id', feed.id)}`,
    `<link rel="self" href="${xml(self)}"/><link rel="alternate" href="${xml(feed.link)}"/>`,
    element('updated', formatIso(feed.entries[0]?.date ?? [0, 0])),
    ...entries,
    '</feed>\n',
  ].join('\n');
}

export function rss(feed: Feed): string {
  const items = feed.entries.map((entry) => {
    const { title, link, date, user } = entry;
    return [
      `<item>${element('title', title)}${element('link', link)}${element('guid', link, ' isPermaLink="true"')}`,
      `${element('author', user)}${element('pubDate', formatDate(date, RFC_822))}`,
      `${element('description', contentOf(entry))}</item>`,
    ].join('\n');
  });
  const about = element('title', feed.title) + element('link', feed.link) + element('description', feed.title);
  return [DECLARATION, `<rss version="2.0"><channel>${about}`, ...items, '</channel></rss>\n'].join('\n');
}
