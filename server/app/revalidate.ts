import { etagOf, plainCacheHeaders } from '../http/caching.js';
import { acceptsGzip } from '../http/compression.js';
import { isRead, isStream, varyingAlso, withHeaders } from '../http/message.js';
import { clientHolds, conditionalAnswer, failsIfMatch, notModified } from '../http/preconditions.js';
import { discard } from '../http/streams.js';
import type { Step } from './exchange.js';
import { protection } from './secure.js';

/** HTTP's conditions, and HEAD. A page that the client holds is not made again to learn that. */
export const revalidate: Step = async (exchange, next) => {
  const { request, route } = exchange;
  const key = route.kind === 'wire' ? undefined : route.key;
  const gzip = acceptsGzip(request.headers);
  if (key && clientHolds(request, etagOf(key, gzip)) && !failsIfMatch(request, etagOf(key, gzip))) {
    return notModified({
      ...plainCacheHeaders(key, gzip, route.audience),
      ...protection(exchange, {}),
      vary: varyingAlso(route.vary, 'Accept-Encoding'),
    });
  }
  const response = await next(exchange);
  const instead = isRead(request) ? conditionalAnswer(request, response) : undefined;
  if (!instead) return response;
  await discard(response.body);
  return instead;
};

/** Gives a HEAD all that its GET would have, but the body. */
export const dropBodyOfHead: Step = async (exchange, next) => {
  const response = await next(exchange);
  if (exchange.request.method !== 'HEAD') return response;
  const { body, status } = response;
  await discard(body);
  const empty = { ...response, body: '' };
  return isStream(body) || status === 304
    ? empty
    : withHeaders(empty, { 'content-length': `${Buffer.byteLength(body)}` });
};
