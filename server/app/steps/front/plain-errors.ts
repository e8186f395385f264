import type { Step } from '../../exchange.js';
import { plainFailure } from '../../failure.js';

/** Turns what the later steps of this thread throw, such as the 503 of a full queue, into a response. */
export const plainErrors: Step = (exchange, next) =>
  next(exchange).catch((error: unknown) =>
    plainFailure(error, exchange.site.config, exchange.request.headers, exchange.log),
  );
