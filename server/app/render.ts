import type { Answer } from '../http/answer.js';
import { withHeaders } from '../http/message.js';
import { headerSafe } from '../http/url.js';
import { renderThemed } from '../mapfile/render.js';
import type { Style } from '../registrar/style.js';
import type { View } from '../registrar/web.js';
import { renderView } from '../render/styles.js';
import type { RepositoryContext, SiteContext } from './context.js';

/** Renders a view with the route's hgweb theme if that has a template for it, and otherwise in a built-in style. */
function render(view: View, web: SiteContext | RepositoryContext, style: Style): Answer | Promise<Answer> {
  const { exchange } = web;
  const { route, request, repository, site } = exchange;
  const owner = repository ?? site;
  const theme = route.theme === undefined ? undefined : owner.theme.chooseMap(route.theme);
  const themed = theme && renderThemed(view, theme, web, owner.table);
  exchange.isUnthemed = !themed;
  if (themed) return themed;
  // A reader subscribes to this address, so it needs the query that names a branch or a search.
  const self = request.origin + request.prefix + request.path + (request.query && `?${headerSafe(request.query)}`);
  return renderView(view, style, web.page, web, self);
}

/** A view as a response. HTML gets no `Link` header, because Firefox would prefetch the next page. */
export async function renderFor(view: View, web: SiteContext | RepositoryContext, style = web.style): Promise<Answer> {
  const answer = await render(view, web, style);
  const { next } = view;
  if (!next || style === 'html') return answer;
  const { origin, prefix, path } = web.exchange.request;
  const url = origin + (next.startsWith('?') ? prefix + path : '') + next;
  return withHeaders(answer, { link: `<${headerSafe(url)}>; rel="next"` });
}
