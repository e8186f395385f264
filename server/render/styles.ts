import { HgwebError } from '../base/errors.js';
import { batched } from '../base/streams/chunks.js';
import { toBytes } from '../base/text/bytes.js';
import { assertDataFits } from '../config/answer-size.js';
import type { Body, Response } from '../http/message.js';
import { begin } from '../http/streams.js';
import type { Style } from '../registrar/style.js';
import type { SiteWeb, View, Web } from '../registrar/web.js';
import { atom, rss } from './feed.js';
import type { Page } from './page.js';

function* encoded(pieces: Iterable<string | Uint8Array>): Generator<Uint8Array> {
  for (const piece of pieces) yield typeof piece === 'string' ? toBytes(piece) : piece;
}

/** Where a view becomes HTML, JSON, raw text or a feed. `url` is the request's own, for a feed to name. */
export async function renderView(
  view: View,
  style: Style,
  page: Page,
  context: Web | SiteWeb,
  url: string,
): Promise<Response> {
  const { data, styles = {} } = view;
  // A view's functions are given whatever its command was.
  const web = context as Web;
  const respond = (type: string, body: Body): Response => ({
    status: view.status ?? 200,
    headers: { 'content-type': type },
    body,
  });
  if (styles.any) return styles.any(data, web);
  if (style === 'html') {
    const other = styles.gatherPage && (await styles.gatherPage(data, web));
    if (other) return renderView(other, style, page, context, url);
    const document = page.render(view, styles.html?.(data, web) ?? data ?? {});
    return respond('text/html; charset=utf-8', document);
  }
  if (style === 'json') {
    const own = styles.json ? styles.json(data, web) : (data ?? null);
    const value = view.extra ? { ...(own as object), ...view.extra } : own;
    assertDataFits(web.config, value);
    return respond('application/json', JSON.stringify(value));
  }
  if (style === 'raw' && styles.raw) {
    const body = await begin(batched(encoded(styles.raw(data, web))));
    return respond(`text/plain; charset=${web.config.get('web.encoding')}`, body);
  }
  const feed = style === 'raw' ? undefined : (styles.feed?.(data, web) ?? (await styles.gatherFeed?.(data, web)));
  if (!feed) throw new HgwebError('not-found', `this page has no ${style} form`);
  assertDataFits(web.config, feed);
  return style === 'rss'
    ? respond('text/xml; charset=UTF-8', rss(feed))
    : respond('application/atom+xml; charset=UTF-8', atom(feed, url));
}
