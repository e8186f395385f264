import { isMarkup, toHtml } from '../html/markup.js';
import { NEVER_STORED } from '../http/caching.js';
import { PLAIN_TEXT, withHeaders, type Response } from '../http/message.js';
import type { OwnResponse } from '../registrar/registrar.js';
import type { Exchange } from './exchange.js';
import { secure } from './secure.js';

/** A response as plain JavaScript may have written it, with every part in its usual form. `type` is for one that names none. */
export function tidied(response: OwnResponse, type?: string): Response {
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

/** What an extension sends in place of a command's answer. It has a page's protection, and no cache may keep it. */
export function ownAnswer(exchange: Exchange, answer: OwnResponse, type = PLAIN_TEXT): Promise<Response> {
  return secure(exchange, async () => withHeaders(tidied(answer, type), { 'cache-control': NEVER_STORED }));
}
