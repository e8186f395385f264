import { etagOf, plainCacheHeaders } from '../../../http/caching.js';
import { acceptsGzip } from '../../../http/compression.js';
import { isRead, varyingAlso } from '../../../http/message.js';
import { clientHas, conditionalAnswer, failsIfMatch, notModified } from '../../../http/preconditions.js';
import { discard } from '../../../http/streams.js';
import { audienceFor, type Step } from '../../exchange.js';
import { protectiveHeaders } from '../compute/security-headers.js';

/** Answers conditional requests. If the key alone shows that the client's copy is current, the page is not computed. */
export const revalidate: Step = async (exchange, next) => {
  const { request, route, trace } = exchange;
  const key = route.kind === 'wire' ? undefined : exchange.keys.response;
  const gzip = acceptsGzip(request.headers);
  if (key && clientHas(request, etagOf(key, gzip)) && !failsIfMatch(request, etagOf(key, gzip))) {
    if (trace) trace.cache = 'revalidated';
    return notModified({
      ...plainCacheHeaders(key, gzip, audienceFor(exchange)),
      ...protectiveHeaders(exchange, {}),
      vary: varyingAlso(route.vary, 'Accept-Encoding'),
    });
  }
  const response = await next(exchange);
  const instead = isRead(request) ? conditionalAnswer(request, response) : undefined;
  if (!instead) return response;
  await discard(response.body);
  return instead;
};
