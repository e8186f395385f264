import { isStream } from '../../../http/message.js';
import { watched } from '../../../http/streams.js';
import type { Step } from '../../exchange.js';
import { failureResponse, reportFailure } from '../../failure.js';

/** Turns an exception into an error page. A stream's exception is only logged, as the status has been sent. */
export const errorPage: Step = async (exchange, next) => {
  try {
    const response = await next(exchange);
    if (!isStream(response.body)) return response;
    return { ...response, body: watched(response.body, { failed: (error) => reportFailure(error, exchange) }) };
  } catch (error) {
    // The guards must approve even an error, as a 404 reveals that something does not exist.
    return { ...(await failureResponse(error, exchange, false)), nested: exchange.nested };
  }
};
