import { accessCount } from '../../../base/disk/files.js';
import { busy, hasCode, Rewritten } from '../../../base/errors.js';
import { isRead } from '../../../http/message.js';
import { discard } from '../../../http/streams.js';
import type { Repo } from '../../../repo/core/model.js';
import type { Exchange, Step } from '../../exchange.js';

/** How many times a request is attempted if history keeps being rewritten under it. */
const ATTEMPTS = 3;

/** Whether a strip or a rollback has changed the meaning of the revs that the request read. */
function wasRewritten({ snapshot }: Exchange): boolean {
  return snapshot !== undefined && !snapshot.state.changelog.isIntact();
}

/** Retries a read if history changed under it, so that the answer reflects one consistent state. */
export const retry: Step = async (exchange, next) => {
  if (!isRead(exchange.request)) return next(exchange);
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    exchange.snapshot = undefined as Repo | undefined;
    try {
      const accesses = accessCount();
      const response = await next(exchange);
      // An answer that was computed with no disk access is consistent with its snapshot.
      if (accessCount() === accesses || !wasRewritten(exchange)) return response;
      await discard(response.body);
    } catch (error) {
      const changed = error instanceof Rewritten || wasRewritten(exchange);
      // The store may look corrupt because it is being copied in, so its files are checked once more.
      const mayBeRepaired = hasCode(error, 'corrupt') && exchange.snapshot !== undefined && attempt === 1;
      if (!changed && !mayBeRepaired) throw error;
      exchange.snapshot?.store.invalidate();
    }
  }
  throw busy('changed', 'the repository keeps changing; try again');
};
