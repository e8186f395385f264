import type { StateCore, Token } from 'markdown-it';

const MARKER = /^\[!(note|tip|important|warning|caution)\][ \t]*(?:\n|$)/i;

/** A quotation whose first line is `[!NOTE]`, or the like, is an alert. */
export function markAlerts({ tokens }: StateCore): void {
  const quotations: Token[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    if (token.type === 'blockquote_close') token.tag = quotations.pop()?.tag ?? token.tag;
    if (token.type !== 'blockquote_open') continue;
    quotations.push(token);
    if (tokens[at + 1].type !== 'paragraph_open') continue;
    const [open, text, close] = [tokens[at + 1], tokens[at + 2], tokens[at + 3]];
    const marker = MARKER.exec(text.content);
    if (!marker) continue;
    Object.assign(token, { type: 'alert_open', tag: 'div', info: marker[1].toLowerCase() });
    text.content = text.content.slice(marker[0].length);
    if (!text.content) open.hidden = close.hidden = true;
  }
}

export function openAlert(tokens: Token[], at: number): string {
  const kind = tokens[at].info;
  const title = kind[0].toUpperCase() + kind.slice(1);
  return `<div class="md-alert md-${kind}"><p class="md-title">${title}</p>\n`;
}
