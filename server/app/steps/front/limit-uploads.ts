import { waitingThrough } from '../../../http/streams.js';
import { MAX_POSTED_ARGUMENTS, postedLength } from '../../../wire/arguments.js';
import type { Step } from '../../exchange.js';

/** A body that is read whole is in memory twice: as its chunks, and joined. */
const COPIES = 2;

/**
 * Reserves memory for a request's body until the request ends. A push or an upload is streamed, so only its posted
 * arguments count. Any other body counts as it arrives, up to the most that our commands read whole.
 */
export const limitUploads: Step = (exchange, next) => {
  const { runtime, request, route, finished } = exchange;
  if (!request.body || !finished) return next(exchange);
  const bytesFor = (length: number): number => COPIES * Math.min(length, MAX_POSTED_ARGUMENTS);
  const isPush = route.permission === 'push';
  const reservation = runtime.resources.memory.hold(
    isPush && postedLength(request) > 0 ? bytesFor(postedLength(request)) : 0,
  );
  void finished.then(reservation.release);
  if (isPush) return next(exchange);

  let received = 0;
  const body = waitingThrough(request.body, async (pending) => {
    const chunk = await pending;
    received += chunk.done ? 0 : chunk.value.length;
    reservation.resize(bytesFor(received));
    return chunk;
  });
  return next({ ...exchange, request: { ...request, body } });
};
