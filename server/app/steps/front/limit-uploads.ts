import { waitingThrough } from '../../../http/streams.js';
import { MAX_POSTED_ARGUMENTS, postedLength } from '../../../wire/arguments.js';
import type { Step } from '../../exchange.js';

/** A body that is read whole is in memory twice: as its chunks, and joined. */
const COPIES = 2;

/**
 * Reserves memory for a request's body as it arrives, until the request ends. A push or an upload is streamed, so only
 * its posted arguments count. Any other body is assumed to be read whole, which no command of ours does beyond a limit.
 */
export const limitUploads: Step = (exchange, next) => {
  const { runtime, request, route, signal } = exchange;
  if (!request.body || !signal || signal.aborted) return next(exchange);
  const most = Math.min(MAX_POSTED_ARGUMENTS, route.permission === 'push' ? postedLength(request) || 0 : Infinity);
  const reservation = runtime.resources.memory.hold(0);
  signal.addEventListener('abort', reservation.release);

  let received = 0;
  const body = waitingThrough(request.body, async (pending) => {
    const next = await pending;
    received += next.done ? 0 : next.value.length;
    if (!signal.aborted) reservation.resize(COPIES * Math.min(received, most));
    return next;
  });
  return next({ ...exchange, request: { ...request, body } });
};
