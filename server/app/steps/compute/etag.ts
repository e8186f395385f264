import { merged } from '../../../base/collections.js';
import { ALREADY_STALE, DependencyRecorder } from '../../../base/disk/dependencies.js';
import type { Answer } from '../../../http/answer.js';
import { cacheHeaders } from '../../../http/caching.js';
import { acceptsGzip, isNegotiated } from '../../../http/compression.js';
import { isStream, varyingAlso } from '../../../http/message.js';
import { watched } from '../../../http/streams.js';
import { audienceFor, matchesKeys, type Exchange, type Step } from '../../exchange.js';

function withCacheHeaders(exchange: Exchange, answer: Answer): Answer {
  const { request, route, keys, isUnthemed, dependencies = [] } = exchange;
  const key = keys.response;
  const matches = matchesKeys(exchange);
  // An early 304 would carry the theme's Content-Security-Policy, which is wrong for a built-in page. It would also
  // skip the guards of the nested commands.
  const isUsual = (route.theme === undefined || !isUnthemed) && !answer.nested;
  const gzip = isNegotiated(answer) && acceptsGzip(request.headers);
  const identity = key && matches ? { key, dependencies, gzip, isUsual } : undefined;
  const headers = cacheHeaders(answer, identity, audienceFor(exchange));
  if (route.vary) headers.vary = varyingAlso(answer.headers.vary, route.vary);
  const isCacheable = headers.etag !== undefined || (matches && (keys.download !== undefined || route.kind === 'wire'));
  return merged(answer, {
    headers: merged(answer.headers, headers),
    dependencies: isCacheable ? dependencies : undefined,
  });
}

/** Records the files that an answer depends on, and adds its ETag and Cache-Control headers. */
export const etag: Step = async (exchange, next) => {
  const { keys, repository } = exchange;
  if (!repository || !(keys.response ?? keys.download)) return withCacheHeaders(exchange, await next(exchange));
  // stat() is cheap beside a download, which may stay cached for long, so a download reuses no stat() result.
  if (keys.download) repository.store.invalidate();

  const recorder = new DependencyRecorder(repository.layout.store);
  exchange.dependencies = recorder.dependencies;
  let isStillRecording = false;
  try {
    const answer = withCacheHeaders(exchange, await next(exchange));
    if (!keys.download || !answer.dependencies || !isStream(answer.body)) return answer;
    isStillRecording = true;
    const ended = (): void => {
      if (!matchesKeys(exchange)) recorder.add(ALREADY_STALE);
      recorder.stop();
    };
    return { ...answer, body: watched(answer.body, { ended }) };
  } finally {
    if (!isStillRecording) recorder.stop();
  }
};
