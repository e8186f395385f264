/** A registered symbol, so that markup made by another copy of this package is known too. */
const MARKUP = Symbol.for('hgweb.markup');

/** HTML that is safe to send as it is. Everything else is escaped on its way into a page. */
export interface Markup {
  readonly [MARKUP]: string;
}

/** Marks a string as safe HTML. Never give it text from a repository or a request. */
export function trustedMarkup(source: string): Markup {
  return { [MARKUP]: source };
}

export function escapeHtml(text: string): string {
  if (!/[&<>"']/.test(text)) return text;
  let escaped = '';
  let kept = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 0x3e || code < 0x22) continue;
    const entity =
      code === 0x22
        ? '&#34;'
        : code === 0x27
          ? '&#39;'
          : code === 0x3e
            ? '&gt;'
            : code === 0x3c
              ? '&lt;'
              : code === 0x26
                ? '&amp;'
                : '';
    if (!entity) continue;
    escaped += text.slice(kept, i) + entity;
    kept = i + 1;
  }
  return escaped + text.slice(kept);
}

/** Markup as it is, nothing for undefined, each item of a list, and anything else as text. */
export function toHtml(value: unknown): string {
  if (typeof value === 'string') return escapeHtml(value);
  if (typeof value === 'number') return `${value}`;
  if (value === undefined || value === null || value === false) return '';
  if (Array.isArray(value)) return value.reduce<string>((all, item) => all + toHtml(item), '');
  return (value as Partial<Markup>)[MARKUP] ?? escapeHtml((value as { toString(): string }).toString());
}

/** @example html`<p>Hello, ${name}</p>` */
export function html(parts: TemplateStringsArray, ...values: unknown[]): Markup {
  return trustedMarkup(values.reduce<string>((all, value, i) => all + toHtml(value) + parts[i + 1], parts[0]));
}
