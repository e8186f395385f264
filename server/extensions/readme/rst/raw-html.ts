import { STRIPPED } from '../allowed.js';
import type { Raw } from './nodes.js';
import { matchAt } from './syntax.js';

/** Text, a whole comment or a whole tag. */
const TOKEN = /[^<]+|<!--.*?-->|<\/?(?<name>[a-z][^\s/<>"'=]*)(?=[\s/>])(?:[^<>"']|"[^"]*"|'[^']*')*>|<(?![a-z!/?])/isy;
/** One tag with very many attributes takes quadratic time to parse. */
const LONGEST_TAG = 4096;
const LOSING_TEXT = new Set([...STRIPPED, 'plaintext', 'xmp']);

/** HTML to be sanitized with the rest. Undefined if that would lose its text, or swallow what follows it. */
export function rawHtml(html: string): Raw | undefined {
  for (let at = 0; at < html.length;) {
    const token = matchAt(TOKEN, html, at);
    if (!token) return undefined;
    const name = token.groups?.name?.toLowerCase();
    if (name && (LOSING_TEXT.has(name) || token[0].length > LONGEST_TAG)) return undefined;
    at += token[0].length;
  }
  return { kind: 'raw', html };
}

export const namesHtml = (formats = ''): boolean => formats.toLowerCase().split(/\s+/).includes('html');
