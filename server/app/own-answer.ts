import { isMarkup, toHtml } from '../html/markup.js';
import type { Answer } from '../http/answer.js';
import { NEVER_STORED } from '../http/caching.js';
import { PLAIN_TEXT, withHeaders } from '../http/message.js';
import type { OwnResponse } from '../registrar/registrar.js';
import type { Exchange } from './exchange.js';
import { securityHeaders } from './steps/compute/security-headers.js';

/** Normalizes a response that plain JavaScript may have built. `type` is the default Content-Type. */
export function normalized(response: OwnResponse, type?: string): Answer {
  const fields = Object.entries(response.headers ?? {});
  const headers = Object.fromEntries(fields.map(([name, value]) => [name.toLowerCase(), `${value}`]));
  const body = response.body ?? '';
  if (typeof body !== 'string' && isMarkup(body)) {
    headers['content-type'] ??= 'text/html; charset=utf-8';
    return { ...response, headers, body: Buffer.from(toHtml(body), 'latin1') };
  }
  if (type) headers['content-type'] ??= type;
  return { ...response, headers, body };
}

/** An extension's own response in place of a command's. It gets a page's security headers, and is never cached. */
export function ownAnswer(exchange: Exchange, answer: OwnResponse, type = PLAIN_TEXT): Promise<Answer> {
  return securityHeaders(exchange, async () =>
    withHeaders(normalized(answer, type), { 'cache-control': NEVER_STORED }),
  );
}
