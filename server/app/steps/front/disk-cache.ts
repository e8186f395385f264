import { requestedRange } from '../../../http/preconditions.js';
import type { Step } from '../../exchange.js';

/** Serves an archive, or a bundle of ours that was not spliced, from the disk cache. */
export const diskCache: Step = (exchange, next) => {
  const { runtime, request, route, keys, signal, trace } = exchange;
  const cache = runtime.caches?.downloads;
  if (!cache || !keys.download || route.handover || request.method !== 'GET' || requestedRange(request) !== undefined)
    return next(exchange);
  return cache
    .fetch(keys.download, () => next(exchange), signal)
    .then((answer) => {
      trace?.noteLookup('disk', answer.cached);
      return answer;
    });
};
