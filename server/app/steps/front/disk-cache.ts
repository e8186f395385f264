import { requestedRange } from '../../../http/preconditions.js';
import type { Step } from '../../exchange.js';

/** Serves an archive, or a bundle that was not spliced, from the disk cache. */
export const diskCache: Step = (exchange, next) => {
  const { runtime, request, keys, signal, trace } = exchange;
  const cache = runtime.caches?.downloads;
  if (!cache || !keys.download || request.method !== 'GET' || requestedRange(request) !== undefined)
    return next(exchange);
  return cache
    .fetch(keys.download, () => next(exchange), signal)
    .then((answer) => {
      trace?.noteLookup('disk', answer.cached);
      return answer;
    });
};
