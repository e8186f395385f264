import type { Markup, Web } from '../../index.js';
import type { Choice } from './choice.js';
import { renderDocument } from './render.js';

function bodyOf({ text, path, kind }: Choice, symbol: string, web: Web): Markup {
  if (text === undefined) {
    const link = web.html`<a href="${web.links.to('file', symbol, path)}">Open the file</a>`;
    return web.html`<p class="empty">This README is too large to show here. ${link}.</p>`;
  }
  const rendered = kind === 'plain' ? undefined : renderDocument({ text, path, kind }, symbol, web);
  if (rendered) return web.html`<div class="prose">${rendered}</div>`;
  const linked = renderDocument({ text, path, kind: 'plain' }, symbol, web);
  return web.html`<pre class="plain">\n${linked ?? text}</pre>`;
}

/** The box under a folder's files. */
export function sectionOf(readme: Choice, symbol: string, web: Web): Markup {
  const link = web.html`<a href="${web.links.to('file', symbol, readme.path)}">${readme.name}</a>`;
  const body = bodyOf(readme, symbol, web);
  return web.html`<section class="box readme" aria-label="README"><h2 class="box-head">${link}</h2>${body}</section>`;
}
