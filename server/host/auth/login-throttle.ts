import { LRUCache } from 'lru-cache';
import { HgwebError } from '../../base/errors.js';
import type { Clock } from '../../base/system/clock.js';
import { Queue } from '../../base/work/queue.js';

/** A network's logins are slowed once it has sent this many wrong passwords. */
const FREE_FAILURES = 10;
/** Its failures are forgotten when it has sent no wrong password for this long. */
const FORGET_MS = 10 * 60_000;
/** The time between two logins of a network that is slowed. */
const INTERVAL_MS = 1000;
/** Beyond this many waiting logins, one gets a 429. */
const MOST_WAITING = 5;
const MOST_NETWORKS = 10_000;

function throttled(): HgwebError {
  const message = 'too many wrong passwords have come from your network; try again shortly';
  return new HgwebError('too-many-requests', message).because('login-throttled');
}

interface Offender {
  failures: number;
  failedAt: number;
  /** Exists while logins are waiting. */
  queue?: Queue<object>;
}

/** Slows password guessing. A right password waits for its turn too, or its speed would confirm a guess. */
export class LoginThrottle {
  private readonly offenders = new LRUCache<string, Offender>({ max: MOST_NETWORKS });

  constructor(private readonly clock: Clock) {}

  private offender(network: string): Offender | undefined {
    const known = this.offenders.get(network);
    return known && this.clock.now() - known.failedAt < FORGET_MS ? known : undefined;
  }

  private queueOf(offender: Offender): Queue<object> {
    if (offender.queue) return offender.queue;
    const queue = new Queue<object>(this.clock, { full: throttled, timeout: throttled });
    const takeNext = (): void => {
      queue.take();
      if (queue.size() > 0) this.clock.after(INTERVAL_MS, takeNext);
      else offender.queue = undefined;
    };
    this.clock.after(INTERVAL_MS, takeNext);
    return (offender.queue = queue);
  }

  /** Resolves when a password may be checked. A network's clients take turns, so one cannot lock the others out. */
  async turn(network: string, client: string): Promise<void> {
    const offender = this.offender(network);
    if (offender && offender.failures >= FREE_FAILURES)
      await this.queueOf(offender).wait({}, { client, limit: MOST_WAITING });
  }

  noteFailure(network: string): void {
    const offender = this.offender(network) ?? { failures: 0, failedAt: 0 };
    offender.failures++;
    offender.failedAt = this.clock.now();
    this.offenders.set(network, offender);
  }
}
