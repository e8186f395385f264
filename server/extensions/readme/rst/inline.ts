import { checkpoint } from '../../../index.js';
import { slugOf } from '../document.js';

export const escaped = (text: string): string =>
  text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
export const nameKey = (name: string): string => name.toLowerCase().replace(/\s+/g, ' ').trim();
const unescaped = (text: string): string => text.replace(/\\(?:\s|(.))/gs, '$1');

export class TooLong extends Error {}

/* Every repeat is bounded, so that markup which is never closed costs little. */
const MARKUP = new RegExp(
  String.raw`(?<![^\s\-:/'"<([{\p{Pi}\p{Pd}])(?:` +
    [
      String.raw`\x60\x60(?<literal>[^\s](?:[^]{0,1000}?[^\s])??)\x60\x60`,
      String.raw`\*\*(?<strong>[^\s*](?:[^*]{0,1000}[^\s*\\])?)\*\*`,
      String.raw`\*(?<em>[^\s*](?:[^*]{0,1000}[^\s*\\])?)\*`,
      String.raw`(?::(?<role>[\w.:+-]{1,40}):)?\x60(?<phrase>[^\s\x60][^\x60]{0,1000})\x60(?<link>_{0,2})`,
      String.raw`\|(?<substitution>[^\s|][^|]{0,200})\|(?<linked>_{0,2})`,
      String.raw`\[(?<note>[#*\w.-]{1,40})\]_`,
      String.raw`(?<url>(?:https?|ftp):\/\/[^\s<>"]{0,2000}[\w/=#])`,
      String.raw`(?<word>[\p{L}\d](?:[\p{L}\d]|[-_.+](?=[\p{L}\d])){0,80})(?<bare>__?)`,
    ].join('|') +
    String.raw`)(?![^\s\-.,:;!?\\/'")\]}>\p{Pf}\p{Pd}])`,
  'gu',
);
const ROLES = new Map(
  Object.entries({
    emphasis: 'em',
    strong: 'strong',
    sub: 'sub',
    subscript: 'sub',
    sup: 'sup',
    superscript: 'sup',
    kbd: 'kbd',
    ref: 'em',
    doc: 'em',
    term: 'em',
  }),
);
const MOST_HOPS = 8;

/** The inline markup of one document, with the names that it defines. */
export class Inline {
  readonly targets = new Map<string, string>();
  readonly anonymous: string[] = [];
  readonly substitutions = new Map<string, () => string>();
  private nextAnonymous = 0;
  private isSubstituting = false;

  /** Names can repeat long text many times, so what is written is counted. */
  constructor(private room: number) {}

  spend(html: string): string {
    this.room -= html.length;
    if (this.room < 0) throw new TooLong();
    return html;
  }

  /** A target may name another. */
  resolve(target: string): string {
    let url = target;
    for (let hop = 0; hop < MOST_HOPS && /^(`.+`|[^\s/]+)_$/s.test(url); hop++) {
      const name = url.slice(0, -1).replaceAll('`', '');
      url = this.targets.get(nameKey(name)) || `#${slugOf(nameKey(name))}`;
    }
    return url.replace(/\s/g, '');
  }

  private link(html: string, name: string, marks: string, url?: string): string {
    const target = url ?? (marks === '__' ? this.anonymous[this.nextAnonymous++] : `\`${name}\`_`);
    return target ? `<a href="${escaped(this.resolve(target))}">${html}</a>` : html;
  }

  private phrase(text: string, role: string | undefined, marks: string): string {
    const at = text.endsWith('>') ? text.lastIndexOf('<') : -1;
    const hasTarget = at === 0 || (at > 0 && /\s/.test(text[at - 1]));
    const target = hasTarget ? text.slice(at + 1, -1) : undefined;
    const label = hasTarget ? text.slice(0, at).trim() || text.slice(1, -1) : text;
    if (marks === '_' && target && !this.targets.has(nameKey(label))) this.targets.set(nameKey(label), target);
    if (marks) return this.link(escaped(unescaped(label)), label, marks, target);
    const tag = role === undefined ? 'cite' : (ROLES.get(role) ?? 'code');
    return `<${tag}>${escaped(role ? label.replace(/^~/, '') : unescaped(text))}</${tag}>`;
  }

  private substitute(name: string, marks: string): string {
    const make = this.isSubstituting ? undefined : this.substitutions.get(nameKey(name));
    if (!make) return escaped(`|${name}|${marks}`);
    this.isSubstituting = true;
    const html = make();
    this.isSubstituting = false;
    return marks ? this.link(html, name, marks) : html;
  }

  private markup(found: Partial<Record<string, string>>): string {
    const {
      literal,
      strong,
      em,
      role,
      phrase,
      link = '',
      substitution,
      linked = '',
      note,
      url,
      word = '',
      bare = '',
    } = found;
    if (literal) return `<code>${escaped(literal)}</code>`;
    if (strong) return `<strong>${escaped(unescaped(strong))}</strong>`;
    if (em) return `<em>${escaped(unescaped(em))}</em>`;
    if (phrase) return this.phrase(phrase, role, link);
    if (substitution) return this.substitute(substitution, linked);
    if (note) return `<sup>[${escaped(note)}]</sup>`;
    if (url) return this.link(escaped(url), url, '', url);
    return bare === '__' || this.targets.has(nameKey(word))
      ? this.link(escaped(word), word, bare)
      : escaped(word + bare);
  }

  render(text: string): string {
    let [html, kept] = ['', 0];
    for (const match of text.matchAll(MARKUP)) {
      checkpoint();
      html += this.spend(escaped(unescaped(text.slice(kept, match.index))) + this.markup(match.groups ?? {}));
      kept = match.index + match[0].length;
    }
    return html + this.spend(escaped(unescaped(text.slice(kept))));
  }
}
