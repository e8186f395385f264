import { merged } from '../base/collections.js';
import { ALREADY_STALE, DependencyRecorder } from '../base/disk/dependencies.js';
import { cacheHeaders } from '../http/caching.js';
import { acceptsGzip, isNegotiated } from '../http/compression.js';
import { isStream, varyingAlso, type Response } from '../http/message.js';
import { watched } from '../http/streams.js';
import { isRepeatable, type Exchange, type Step } from './exchange.js';

function labelled(exchange: Exchange, response: Response): Response {
  const { request, route, unthemed, dependencies = [] } = exchange;
  const { key } = route;
  const repeatable = isRepeatable(exchange);
  // Our own page has another policy than the theme's pages, which a quick 304 would send.
  // Nor would the guards hear then of the commands that ran.
  const isUsual = (route.theme === undefined || !unthemed) && !response.ran;
  const gzip = isNegotiated(response) && acceptsGzip(request.headers);
  const headers = cacheHeaders(
    response,
    key && repeatable ? { key, dependencies, gzip, isUsual } : undefined,
    route.audience,
  );
  if (route.vary) headers.vary = varyingAlso(response.headers.vary, route.vary);
  const mayBeKept =
    headers.etag !== undefined || (repeatable && (route.download !== undefined || route.kind === 'wire'));
  return merged(response, {
    headers: merged(response.headers, headers),
    dependencies: mayBeKept ? dependencies : undefined,
  });
}

/** Notes which files an answer is made from, says who may keep it, and names it with an ETag. */
export const label: Step = async (exchange, next) => {
  const { route, repository } = exchange;
  // The thread that routed the request has looked at the files that make its key, but this may be another.
  if (route.download ?? route.range) repository?.store.invalidate();
  // A range has dependencies of its own kind, and no key of the store's stamp.
  if (route.range) return next(exchange);
  if (!repository || !(route.key ?? route.download)) return labelled(exchange, await next(exchange));

  const trace = new DependencyRecorder(repository.layout.store);
  exchange.dependencies = trace.dependencies;
  let goesOn = false;
  try {
    const response = labelled(exchange, await next(exchange));
    if (!route.download || !response.dependencies || !isStream(response.body)) return response;
    goesOn = true;
    const ended = (): void => {
      if (!isRepeatable(exchange)) trace.add(ALREADY_STALE);
      trace.stop();
    };
    return { ...response, body: watched(response.body, { ended }) };
  } finally {
    if (!goesOn) trace.stop();
  }
};
