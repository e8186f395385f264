import { busy } from '../base/errors.js';
import type { Clock } from '../base/system/clock.js';
import { Queue, type WaitOptions } from '../base/work/queue.js';

/** A repository that already has a request running cannot take this share of the slots. */
const RESERVED = 1 / 4;

export interface Claim {
  readonly repository: string;
  /** How many requests may run at once. */
  readonly slots: number;
  /** Whether the site has other repositories, for which some slots are reserved. */
  readonly sharing: boolean;
}

/** Limits how many requests of one kind Mercurial works on at once. The others wait, and repositories take turns. */
export class Semaphore {
  private readonly running = new Set<Claim>();
  private readonly queue: Queue<Claim>;

  constructor(clock: Clock) {
    this.queue = new Queue(clock, {
      full: () => busy('mercurial-queue-full', 'too many requests wait for Mercurial; try again shortly'),
      timeout: () => busy('mercurial-queue-timeout', 'no Mercurial became free in time; try again shortly'),
    });
  }

  get waiting(): number {
    return this.queue.size();
  }

  private readonly hasRoom = ({ repository, slots, sharing }: Claim): boolean => {
    const isRunning = sharing && [...this.running].some((other) => other.repository === repository);
    return this.running.size < slots - (isRunning ? Math.ceil(slots * RESERVED) : 0);
  };

  /** Resolves when the request may run. The caller must then call `release`. */
  async acquire(claim: Claim, options: WaitOptions): Promise<void> {
    if (this.hasRoom(claim)) this.running.add(claim);
    else await this.queue.wait(claim, { ...options, group: claim.repository });
  }

  release(claim: Claim): void {
    this.running.delete(claim);
    for (let next = this.queue.take(this.hasRoom); next; next = this.queue.take(this.hasRoom)) this.running.add(next);
  }

  rejectWaiting(): void {
    const error = busy('stopping', 'the server is stopping; try again shortly');
    for (const claim of this.queue.items()) this.queue.reject(claim, error);
  }
}
