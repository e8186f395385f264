import { toBytes } from '../base/bytes.js';
import { HgwebError } from '../base/errors.js';
import { atom, rss } from './feed.js';
import type { Body, Response } from '../http/message.js';
import type { Page } from './page.js';
import { batched, begin } from '../http/streams.js';
import type { Style, Styles, View } from '../registrar/view.js';
import type { Exchange } from '../app/context.js';

function* encoded(pieces: Iterable<string | Uint8Array>): Generator<Uint8Array> {
  for (const piece of pieces) yield typeof piece === 'string' ? toBytes(piece) : piece;
}

/** Turns a view into a response. `context` is what the view's own functions are given. */
export async function renderView<C>(
  view: Omit<View, 'styles'> & { styles?: Styles<unknown, C> },
  style: Style,
  page: Page,
  { request }: Exchange,
  context: C,
): Promise<Response> {
  const { data, styles = {} } = view;
  const respond = (type: string, body: Body): Response => ({
    status: view.status ?? 200,
    headers: { 'content-type': type },
    body,
  });
  if (styles.any) return styles.any(data, context);
  if (style === 'html')
    return {
      ...respond('text/html; charset=utf-8', page.render(view as View, styles.html?.(data, context) ?? data ?? {})),
      ownsBody: true,
    };
  if (style === 'json') {
    const value = styles.json ? styles.json(data, context) : (data ?? null);
    return respond('application/json', JSON.stringify(view.extra ? { ...(value as object), ...view.extra } : value));
  }
  if (style === 'raw' && styles.raw) {
    return respond(
      `text/plain; charset=${page.config.get('web.encoding')}`,
      await begin(batched(encoded(styles.raw(data, context)))),
    );
  }
  if (style === 'rss' && styles.feed) return respond('text/xml; charset=UTF-8', rss(styles.feed(data, context)));
  if (style === 'atom' && styles.feed) {
    return respond(
      'application/atom+xml; charset=UTF-8',
      atom(styles.feed(data, context), request.origin + request.prefix + request.path),
    );
  }
  throw new HgwebError('not-found', `this page has no ${style} form`);
}
