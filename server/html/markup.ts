import { expectWork, REPLACING_WORK, spend } from '../base/work/interrupt.js';

/*
 * Markup is held as UTF-8 with one byte a character. A page is then written out by a plain copy,
 * whereas encoding its thousands of joined strings took a fifth of all the work for it.
 */
export type Encoded = string & { readonly kind?: 'encoded' };

/** A registered symbol, so that markup made by another copy of this package is known too. */
const MARKUP = Symbol.for('hgweb.markup');

/** HTML that is safe to send as it is. Everything else is escaped on its way into a page. */
export interface Markup {
  readonly [MARKUP]: Encoded;
}

export function encode(text: string): Encoded {
  return /[\x80-\uffff]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}

export function markupOf(encoded: Encoded): Markup {
  return { [MARKUP]: encoded };
}

export function isMarkup(value: object): value is Markup {
  return MARKUP in value;
}

/** Marks a string as safe HTML. Never give it text from a repository or a request. */
export function trustedMarkup(source: string): Markup {
  return markupOf(encode(source));
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&#34;', "'": '&#39;' };

/** For each value that a template writes. */
const VALUE_WORK = 32;

export function escapeHtml(text: string): string {
  expectWork(text.length * REPLACING_WORK);
  let escaped = '';
  let kept = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code !== 0x22 && code !== 0x26 && code !== 0x27 && code !== 0x3c && code !== 0x3e) continue;
    escaped += text.slice(kept, i) + ENTITIES[text[i]];
    kept = i + 1;
  }
  return kept === 0 ? text : escaped + text.slice(kept);
}

/** Markup as it is, nothing for undefined, each item of a list, and anything else as text. It makes every loop of a template interruptible. */
export function toHtml(value: unknown): Encoded {
  spend(typeof value === 'string' ? VALUE_WORK + value.length : VALUE_WORK);
  if (typeof value === 'string') return /[&<>"'\x80-\uffff]/.test(value) ? encode(escapeHtml(value)) : value;
  if (typeof value === 'number') return `${value}`;
  if (value === undefined || value === null || value === false) return '';
  const markup = (value as Partial<Markup>)[MARKUP];
  if (markup !== undefined) return markup;
  return Array.isArray(value) ? value.map(toHtml).join('') : toHtml((value as { toString(): string }).toString());
}

/** @example html`<p>Hello, ${name}</p>` */
export function html(parts: TemplateStringsArray, ...values: unknown[]): Markup {
  return markupOf(
    values.reduce<string>((all, value, i) => all + toHtml(value) + encode(parts[i + 1]), encode(parts[0])),
  );
}
