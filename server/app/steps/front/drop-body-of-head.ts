import { isStream, withHeaders } from '../../../http/message.js';
import { discard } from '../../../http/streams.js';
import type { Step } from '../../exchange.js';

/** Gives a HEAD request the headers that a GET would get, and no body. */
export const dropBodyOfHead: Step = async (exchange, next) => {
  const response = await next(exchange);
  if (exchange.request.method !== 'HEAD') return response;
  const { body, status } = response;
  await discard(body);
  const empty = { ...response, body: '' };
  return isStream(body) || status === 304
    ? empty
    : withHeaders(empty, { 'content-length': `${Buffer.byteLength(body)}` });
};
