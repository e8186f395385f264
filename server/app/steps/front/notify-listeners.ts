import { isStream } from '../../../http/message.js';
import { watched } from '../../../http/streams.js';
import type { Step } from '../../exchange.js';
import { reportFailure } from '../../failure.js';

/** Tells the extensions' listeners how a request ended. No listener can change or delay the answer. */
export const notifyListeners: Step = async (exchange, next) => {
  const { site, repository, request, route, log } = exchange;
  const listeners = (repository ?? site).table.requestListeners;
  if (listeners.length === 0) return next(exchange);

  const tell = (status: number, cached: boolean, complete: boolean): void => {
    const { command, params } = route;
    const finished = { request, repository: repository?.name, command, params, status, cached, complete, log };
    for (const listener of listeners) {
      const call = async (): Promise<void> => listener(finished);
      call().catch((error: unknown) => reportFailure(error, exchange));
    }
  };
  const response = await next(exchange);
  const { status, body, cached = false } = response;
  if (isStream(body) && !response.file)
    return { ...response, body: watched(body, { ended: (whole) => tell(status, cached, whole) }) };
  tell(status, cached, true);
  return response;
};
