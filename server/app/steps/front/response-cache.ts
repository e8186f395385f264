import { acceptsGzip } from '../../../http/compression.js';
import { requestedRange } from '../../../http/preconditions.js';
import type { Step } from '../../exchange.js';

/** Serves a page, a short download or a poll from memory. Identical requests in flight are computed once. */
export const responseCache: Step = async (exchange, next) => {
  const { runtime, request, keys, signal, trace } = exchange;
  const cache = runtime.caches?.responses;
  if (!cache || !keys.response || requestedRange(request) !== undefined) return next(exchange);
  const key = acceptsGzip(request.headers) ? `${keys.response} gzip` : keys.response;
  const answer = await cache.fetch(key, () => next(exchange), signal);
  trace?.noteLookup('memory', answer.cached);
  return answer;
};
