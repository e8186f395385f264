import { accessCount } from '../../../base/disk/files.js';
import { hasCode, HgwebError, Rewritten } from '../../../base/errors.js';
import { isRead } from '../../../http/message.js';
import { discard } from '../../../http/streams.js';
import type { Repo } from '../../../repo/core/model.js';
import type { Exchange, Step } from '../../exchange.js';

/** How often a request is started if history keeps being rewritten under it. */
const ATTEMPTS = 3;

/** Whether a strip or a rollback has changed what the request's revs stood for. */
function wasRewritten({ snapshot }: Exchange): boolean {
  return snapshot !== undefined && !snapshot.state.changelog.isIntact();
}

/** Runs a read again if what it read was changed meanwhile, so that its answer is of one state. */
export const retry: Step = async (exchange, next) => {
  if (!isRead(exchange.request)) return next(exchange);
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    exchange.snapshot = undefined as Repo | undefined;
    try {
      const accesses = accessCount();
      const response = await next(exchange);
      // What was made from memory alone is of the state that it began with.
      if (accessCount() === accesses || !wasRewritten(exchange)) return response;
      await discard(response.body);
    } catch (error) {
      const changed = error instanceof Rewritten || wasRewritten(exchange);
      // Damage may be a store that is being copied in, whose files must be checked again.
      const mayBeRepaired = hasCode(error, 'corrupt') && exchange.snapshot !== undefined && attempt === 1;
      if (!changed && !mayBeRepaired) throw error;
      exchange.snapshot?.store.invalidate();
    }
  }
  throw new HgwebError('busy', 'the repository keeps changing; try again');
};
