import type { Dependency } from '../base/disk/dependencies.js';
import { busy, type HgwebError } from '../base/errors.js';
import type { Stopwatch } from '../base/work/stopwatch.js';
import type { Body } from '../http/message.js';

/** The classes of request. Each has its own place in the queues, and the lanes take turns. */
export const LANES = ['wire', 'user', 'page', 'user-costly', 'costly'] as const;
export type Lane = (typeof LANES)[number];

export const isCostlyLane = (lane: Lane): boolean => lane.endsWith('costly');

/** What a job produces. It may have more fields, which must be plain data so that they can pass between threads. */
export interface JobOutput {
  readonly body?: Body;
  /** For a stream, the list grows as the body is read. */
  readonly dependencies?: readonly Dependency[];
}

/** How a job is tried on the main thread. */
export interface InlineTerms {
  /** Jobs with the same owner and kind are expected to cost about the same. */
  readonly owner: object;
  readonly kind: string;
  /** Its cost depends on its arguments, and it says at its start if it is too long. That is no reason to back off. */
  readonly isSometimesLong?: boolean;
}

/** A job as the scheduler sees it. The scheduler decides on which thread it runs, and knows nothing of what it does. */
export interface Submission<Output extends JobOutput> {
  readonly lane: Lane;
  /** Within a lane, clients take turns. */
  readonly client: string;
  /** Archives take long, and no challenge keeps a scraper from them. They queue apart from the lane's pages. */
  readonly isArchive?: boolean;
  /** Runs the job on this thread. */
  run(): Promise<Output>;
  /** Describes the job to a worker, as plain data. */
  describe(): unknown;
  /** The request's body, which a worker reads chunk by chunk. */
  readonly body?: AsyncIterable<Uint8Array>;
  /** Set if the job has no side effects, so that it can be abandoned and started again. */
  readonly inline?: InlineTerms;
  /** It is queued even if its lane is full. */
  readonly isRequired?: boolean;
  readonly signal?: AbortSignal;
  readonly stopwatch?: Stopwatch;
}

const TOO_BUSY = 'the server is too busy; try again shortly';

export const QUEUE_ERRORS = {
  full: (): HgwebError => busy('queue-full', TOO_BUSY),
  timeout: (): HgwebError => busy('queue-timeout', TOO_BUSY),
};
