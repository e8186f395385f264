import { expectWork, REPLACING_WORK } from '../base/work/interrupt.js';
import { escapeHtml, trustedMarkup, type Markup } from '../html/markup.js';
import type { Web } from '../registrar/web.js';
import { successorsOfHash } from '../repo/core/rewrites.js';
import { substitute, substitutionsOf, type Substitution } from './websub.js';

/** In escaped text, a URL ends at white space or at any entity but that of "&". */
const LINKABLE = /\bhttps?:\/\/(?:[^\s&]|&amp;)+|(?<![\w/#-])[0-9a-f]{7,40}\b/g;

function linkUrl(text: string): string {
  const balanced = text.includes('(') ? /(?<![.,:!?\]])[.,:!?\]]+$/ : /(?<![.,:!?)\]])[.,:!?)\]]+$/;
  const url = text.replace(balanced, '');
  return `<a href="${url}" rel="nofollow noreferrer">${url}</a>${text.slice(url.length)}`;
}

function linkHash(prefix: string, web: Web): string {
  const { repo } = web;
  const known =
    repo.dag.withPrefix(prefix, (rev) => repo.has(rev), 2).length === 1 || successorsOfHash(repo, prefix)?.length;
  return known ? `<a href="${web.links.to('rev', prefix)}">${prefix}</a>` : prefix;
}

/** A description as HTML, after the rules of `[websub]`. */
export function substitutedHtml(description: string, rules: readonly Substitution[]): string {
  // Our numeric entities would look like "#39", the commonest thing for a rule to match.
  const plain = escapeHtml(description);
  expectWork(plain.length * REPLACING_WORK);
  return substitute(rules, plain.replaceAll('&#39;', '&apos;').replaceAll('&#34;', '&quot;'));
}

/** A description, with what `[websub]` matches, URLs and the hashes of changesets as links. */
export function linkify(description: string, web: Web): Markup {
  const { rules } = substitutionsOf(web.config);
  const substituted = substitutedHtml(description, rules);
  const link = (text: string): string =>
    text.replace(LINKABLE, (found) => (found.startsWith('h') ? linkUrl(found) : linkHash(found, web)));
  if (rules.length === 0) return trustedMarkup(link(substituted));
  const parts = substituted.split(/(<a\b[^>]*>.*?<\/a>|<[^>]*>)/is);
  return trustedMarkup(parts.map((part, i) => (i % 2 ? part : link(part))).join(''));
}
