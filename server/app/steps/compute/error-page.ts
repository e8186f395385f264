import { isStream } from '../../../http/message.js';
import { watched } from '../../../http/streams.js';
import type { Step } from '../../exchange.js';
import { failureResponse, reportFailure } from '../../failure.js';

/** Turns an exception into an error page. An exception from a stream can only be logged, as the status has been sent. */
export const errorPage: Step = async (exchange, next) => {
  try {
    const response = await next(exchange);
    if (!isStream(response.body)) return response;
    return { ...response, body: watched(response.body, { failed: (error) => reportFailure(error, exchange) }) };
  } catch (error) {
    // The guards must approve even the news that something was not found.
    return { ...(await failureResponse(error, exchange, false)), nested: exchange.nested };
  }
};
