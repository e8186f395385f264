import { checkpoint, type Markup, type Web } from '../../index.js';
import { SCHEMES } from './allowed.js';

/** No address holds the punctuation of scripts that put no space after it, or a character that turns text around. */
const URL_CHARACTER = String.raw`(?:[!#-;=?-\[\]_a-z~]|(?![\0-\x7f])[\p{L}\p{N}\p{M}])`;
const URL_START = String.raw`(?<![\w.+@/-])(?:(?:${SCHEMES.join('|')})://|mailto:|www\.)(?=[\p{L}\p{N}\[])`;
/** The lengths are those of RFC 5321. */
const MAIL = String.raw`(?<![\w.+/:-])\w[\w.+-]{0,63}@(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,63}(?![\w@-]|:\S|\.\w)`;
const ADDRESS = new RegExp(`(?<url>${URL_START}${URL_CHARACTER}+)|${MAIL}`, 'giu');

const LINK_WEIGHT = '<a href="" rel="nofollow noreferrer"></a>'.length;
const SENTENCE_PUNCTUATION = ".,:;!?'*_";

/** Without the punctuation and the brackets that belong to the sentence around it. */
function trimmed(url: string): string {
  let [open, end, isInQuery] = [0, 0, false];
  for (let at = 0; at < url.length; at++) {
    const character = url[at];
    isInQuery ||= character === '?';
    // After a path, AsciiDoc has the text of the link in square brackets.
    if (character === '[' && !isInQuery && !url.endsWith('://', at)) break;
    if (')]'.includes(character) && --open < 0) break;
    if ('(['.includes(character)) open++;
    else if (!SENTENCE_PUNCTUATION.includes(character)) end = at + 1;
  }
  return url.slice(0, end);
}

function hrefOf(address: string, isUrl: boolean): string {
  if (!isUrl) return `mailto:${address}`;
  return /^www\./i.test(address) ? `http://${address}` : address;
}

/** Text whose URLs and e-mail addresses are links, and about its length. Undefined if that would be more than `room`. */
export function linkedText(text: string, room: number, web: Web): { markup: Markup; size: number } | undefined {
  const pieces: Markup[] = [];
  let [kept, size] = [0, text.length];
  for (const match of text.matchAll(ADDRESS)) {
    checkpoint();
    const address = trimmed(match[0]);
    const href = hrefOf(address, match.groups?.url !== undefined);
    size += href.length + LINK_WEIGHT;
    if (size > room) return undefined;
    pieces.push(web.html`${text.slice(kept, match.index)}<a href="${href}" rel="nofollow noreferrer">${address}</a>`);
    kept = match.index + address.length;
  }
  return { markup: web.html`${pieces}${text.slice(kept)}`, size };
}
