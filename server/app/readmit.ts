import type { Response } from '../http/message.js';
import { authorize } from './access/authorize.js';
import { guardAnswer } from './access/guards.js';
import { chain, type Exchange, type Next, type Route } from './exchange.js';
import { wrapWire } from './wrap-wire.js';

/**
 * Lets a request in anew, as its settings have changed since it was let in by the route `before`.
 * A wire call meets the new wrappers, unless it is within the old ones.
 */
export function readmit(anew: Exchange, before: Route, next: Next): Promise<Response> {
  const steps = before.isWrapped ? [authorize, guardAnswer] : [authorize, guardAnswer, wrapWire];
  const route = { ...anew.route, isWrapped: before.isWrapped };
  return chain(steps, next)({ ...anew, route });
}
