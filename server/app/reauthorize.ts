import type { Answer } from '../http/answer.js';
import { chain, type Arrival, type Exchange, type Next } from './exchange.js';
import { route } from './routing/route.js';
import { authorize } from './steps/front/authorize.js';
import { guardNestedCommands } from './steps/front/guards.js';
import { wrapWire } from './steps/front/wrap-wire.js';

/**
 * Routes and authorizes a request again after its settings have changed. A wire call passes through the new wrappers,
 * unless it is already inside the old ones. The old cache keys no longer apply, so the answer is not cached.
 */
export async function reauthorize(stale: Arrival & Pick<Exchange, 'isWrapped'>, next: Next): Promise<Answer> {
  const { isWrapped } = stale;
  const steps = isWrapped ? [authorize, guardNestedCommands] : [authorize, guardNestedCommands, wrapWire];
  const answer = await chain(
    steps,
    next,
  )({ ...(await route({ ...stale, sentBy: undefined })), isWrapped, isUncacheable: true });
  return { ...answer, dependencies: undefined };
}
