import { busy } from '../../../base/errors.js';
import { LARGE_ALLOCATION } from '../../../base/memory/account.js';
import { CHUNK_SIZE } from '../../../base/streams/chunks.js';
import type { Answer } from '../../../http/answer.js';
import { isStream } from '../../../http/message.js';
import { discard } from '../../../http/streams.js';
import type { Exchange, Step } from '../../exchange.js';

/** The chunks that one stream has on their way: in its worker, in the main thread and in the socket. */
const STREAM_BYTES = 3 * CHUNK_SIZE;

/** Returns the function that releases what it reserved. Throws a 503 if a limit is reached. */
function reserve({ runtime, site, route: { lane } }: Exchange, { body }: Answer): (() => void) | undefined {
  const { streams, resources } = runtime;
  if (!isStream(body)) return body.length > LARGE_ALLOCATION ? resources.memory.hold(body.length).release : undefined;
  const count = (change: number): unknown => streams.set(lane, (streams.get(lane) ?? 0) + change);
  if ((streams.get(lane) ?? 0) >= site.config.get('web.max-streams'))
    throw busy('max-streams', 'as many downloads as web.max-streams allows are under way; try again shortly');
  const reservation = resources.memory.hold(STREAM_BYTES);
  count(1);
  return () => {
    count(-1);
    reservation.release();
  };
}

/** Limits the responses that clients are still reading: streams by their number, and all by their size. */
export const limitDownloads: Step = async (exchange, next) => {
  const { request, route, finished } = exchange;
  const answer = await next(exchange);
  // The result of a write must reach its client, whatever else is under way.
  if (!finished || answer.file || route.permission === 'push' || request.method === 'HEAD') return answer;
  try {
    const release = reserve(exchange, answer);
    if (release) void finished.then(release);
    return answer;
  } catch (error) {
    await discard(answer.body);
    throw error;
  }
};
