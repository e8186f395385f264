import { join } from 'node:path';
import { statIfPresent } from '../base/disk/files.js';
import { explain } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { ATTEMPTS, Lost, type Job } from './job.js';

/**
 * A Mercurial that is killed in a transaction leaves its journal, and the repository then refuses every push.
 * We have those rolled back that our own processes leave. Any other is the operator's to look at.
 */
export class Recovery {
  private readonly writers = new Map<Job, string>();

  isOurs(store: string): boolean {
    return [...this.writers].some(([job, written]) => written === store && job.hasDied);
  }

  /** Follows a job that may write to a store. Never rejects. */
  async follow(job: Job, store: string, rollBack: () => Promise<unknown>, log: Log): Promise<void> {
    this.writers.set(job, store);
    const result = await job.ended;
    for (let attempt = 1; result instanceof Lost && !result.isRepeatable; attempt++) {
      try {
        if (statIfPresent(join(store, 'journal'))) await rollBack();
        break;
      } catch (error) {
        if (attempt < ATTEMPTS) continue;
        // The job stays noted, so the next push tries again.
        return log('error', `the transaction of a Mercurial that died is not rolled back: ${explain(error)}`, {
          store,
        });
      }
    }
    this.writers.delete(job);
  }
}
