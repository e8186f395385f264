import { runTask } from '../base/work/interrupt.js';
import { Resources } from '../base/work/resources.js';
import { Config } from '../config/config.js';
import { InlineRunner } from './inline.js';
import type { JobOutput, Lane, Submission } from './submission.js';
import { WorkerPool } from './workers/pool.js';

/** When this many jobs of a lane are waiting, new ones go to the workers, so that the main thread stays free. */
const OVERLOAD = 16;
/** A few jobs overload the server too, if they are so slow that another has waited this long. */
const LONG_WAIT_MS = 2000;
const ANONYMOUS_LANES = ['page', 'costly'] as const;

/** Decides on which thread a job runs: the main thread if the job is short, and otherwise a worker. */
export class Scheduler {
  private readonly inline: InlineRunner;

  /** With no `pool`, every job runs at once on this thread. */
  constructor(
    private readonly resources: Resources,
    private readonly config: () => Config,
    readonly pool?: WorkerPool,
  ) {
    this.inline = new InlineRunner(resources);
  }

  /** How many jobs of a lane, or of all lanes, are waiting for a worker. */
  waiting(lane?: Lane): number {
    return this.pool?.waiting(lane) ?? 0;
  }

  /** Whether anonymous visitors' pages are piling up for the workers. */
  get isOverloaded(): boolean {
    const { pool } = this;
    return (
      !!pool && ANONYMOUS_LANES.some((lane) => pool.waiting(lane) >= OVERLOAD || pool.longestWait(lane) >= LONG_WAIT_MS)
    );
  }

  private runHere<Output extends JobOutput>(job: Submission<Output>): Promise<Output> {
    const { clock } = this.resources;
    const deadline = clock.now() + this.config().get('web.deadline') * 1000;
    job.stopwatch?.switchTo('work');
    return runTask(
      this.resources,
      () => clock.now() > deadline,
      () => job.run(),
    ).finally(() => job.stopwatch?.switchTo());
  }

  /** Rejects with a 503 if the job cannot be queued, times out or is cancelled. */
  async run<Output extends JobOutput>(job: Submission<Output>): Promise<Output> {
    const { inline, pool } = this;
    if (!pool) return this.runHere(job);
    const isBacklogged = inline.queue.size(job.lane) + pool.waitingPages(job.lane) >= OVERLOAD;
    const output = job.inline && !isBacklogged ? await inline.run(job, job.inline) : undefined;
    if (output) return output;
    // This thread may never run a task of its own, while its response cache grows.
    this.resources.memory.reportCaches();
    return pool.run(job);
  }
}
