import { join } from 'node:path';
import { statIfPresent } from '../base/disk/files.js';
import { explain } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { ATTEMPTS, ProcessLost, type ProcessJob } from './job.js';

/**
 * A process that is killed in a transaction, or cannot roll it back, leaves a journal, and the repository then refuses
 * every write. This asks for a rollback at once, so that commits and pushes over SSH work again too. Mercurial rolls
 * back only if one of our processes opened the transaction; python/journals.py says how it knows. Never rejects.
 */
export async function recoverAfter(
  job: ProcessJob,
  store: string,
  rollBack: () => Promise<unknown>,
  log: Log,
): Promise<void> {
  const result = await job.ended;
  if (result instanceof ProcessLost ? result.isRepeatable : !result.abandoned) return;
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    try {
      if (statIfPresent(join(store, 'journal'))) await rollBack();
      return;
    } catch (error) {
      if (attempt === ATTEMPTS)
        log('error', `a push's transaction is not rolled back; the next push tries again: ${explain(error)}`, {
          store,
        });
    }
  }
}
