import { SCHEMES } from '../allowed.js';
import { element, type RstNode } from './nodes.js';
import { AFTER_MARKUP, BEFORE_MARKUP, unescaped } from './syntax.js';

const URI_CHARACTER = String.raw`[\w\-.!~*'()\[\];/:@&=+$,%?#\0]`;
/** Punctuation at its end belongs to the sentence, unless the address is in angle brackets. */
const LAST = String.raw`(?:[\w~*/=+]|${URI_CHARACTER}(?=>))`;
const URI = `(?:${SCHEMES.join('|')}):${URI_CHARACTER}*${LAST}`;

/** The lengths are those of RFC 5321. They also bound the search, which starts anew after each hyphen. */
const MAIL_CHARACTER = String.raw`[\w\-!~*'{|}/#?^\x60&=+$%\0]`;
const MAIL_PART = `(?:${MAIL_CHARACTER}|\\.)`;
const MAIL = `${MAIL_CHARACTER}${MAIL_PART}{0,63}(?<![.\\0])@${MAIL_CHARACTER}${MAIL_PART}{0,253}${LAST}`;

const URIS = new RegExp(`${BEFORE_MARKUP}(?<uri>${URI})${AFTER_MARKUP}`, 'giu');
const ADDRESSES = new RegExp(`${BEFORE_MARKUP}(?:(?<uri>${URI})|${MAIL})${AFTER_MARKUP}`, 'giu');
const WHOLE_MAIL = new RegExp(`^${MAIL}$`, 'u');

/** A target that is an e-mail address needs no scheme. */
export const urlOf = (address: string): string => (WHOLE_MAIL.test(address) ? `mailto:${address}` : address);

/** Text without markup, in which URIs and e-mail addresses are links. */
export function withLinks(text: string): RstNode[] {
  const hasMail = text.includes('@');
  if (!hasMail && !text.includes(':')) return [unescaped(text)];
  const nodes: RstNode[] = [];
  let kept = 0;
  for (const match of text.matchAll(hasMail ? ADDRESSES : URIS)) {
    const address = unescaped(match[0]);
    const href = match.groups?.uri ? address : `mailto:${address}`;
    nodes.push(unescaped(text.slice(kept, match.index)), element('a', [address], { href }));
    kept = match.index + match[0].length;
  }
  nodes.push(unescaped(text.slice(kept)));
  return nodes;
}
