import type { Step } from '../../exchange.js';
import { plainFailure } from '../../failure.js';

/** Turns an error from this thread's later steps, such as the 503 of a full queue, into a plain-text response. */
export const plainErrors: Step = (exchange, next) =>
  next(exchange).catch((error: unknown) => plainFailure(error, exchange.site, exchange.request, exchange.log));
