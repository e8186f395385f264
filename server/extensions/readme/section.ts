import type { Markup, Web } from '../../index.js';
import type { Choice } from './choice.js';
import type { LinkedRevision } from './addresses.js';
import { renderDocument } from './render.js';

function bodyOf({ text, path, kind }: Choice, revision: LinkedRevision, web: Web): Markup {
  if (text === undefined) {
    const link = web.html`<a href="${web.links.to('file', revision.symbol, path)}">Open the file</a>`;
    return web.html`<p class="empty">This README is too large to show here. ${link}.</p>`;
  }
  const rendered = kind === 'plain' ? undefined : renderDocument({ text, path, kind }, revision, web);
  if (rendered) return web.html`<div class="prose">${rendered}</div>`;
  const linked = renderDocument({ text, path, kind: 'plain' }, revision, web);
  return web.html`<pre class="plain">\n${linked ?? text}</pre>`;
}

/** The box under a folder's files. */
export function sectionOf(readme: Choice, revision: LinkedRevision, web: Web): Markup {
  const link = web.html`<a href="${web.links.to('file', revision.symbol, readme.path)}">${readme.name}</a>`;
  const body = bodyOf(readme, revision, web);
  return web.html`<section class="box readme" aria-label="README"><h2 class="box-head">${link}</h2>${body}</section>`;
}
