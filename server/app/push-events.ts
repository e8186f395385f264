import { explain } from '../base/errors.js';
import { wireView } from '../config/rules.js';
import type { Transaction } from '../mercurial/job.js';
import type { Repository } from '../site/repository.js';
import { hasChanges } from '../wire/describe-push.js';
import { sideContext } from './context.js';
import type { Exchange } from './exchange.js';
import { reportFailure } from './failure.js';
import { submit } from './jobs.js';

async function announce(exchange: Exchange, repository: Repository, transaction: Transaction): Promise<void> {
  await exchange.finished;
  const { event } = await submit({ ...exchange, trace: undefined }, { kind: 'describe-push', transaction });
  if (!event || !hasChanges(event)) return;
  const calls = repository.table.pushEventListeners.map(async (listener) => {
    const web = sideContext({ ...exchange, view: wireView(repository.config) }, repository);
    await listener(web, structuredClone(event), exchange.runtime.pending.signal);
  });
  await Promise.all(calls.map((call) => call.catch((error: unknown) => reportFailure(error, exchange))));
}

/** Tells the `pushevent` listeners what a transaction has changed, once the client has its response. */
export function announcePush(exchange: Exchange, repository: Repository, transaction: Transaction): void {
  if (repository.table.pushEventListeners.length === 0) return;
  const failed = (error: unknown): void =>
    exchange.log('error', `the extensions were not told of a push: ${explain(error)}`, { repository: repository.name });
  exchange.runtime.pending.add(announce(exchange, repository, transaction).catch(failed));
}
