import { LRUCache } from 'lru-cache';
import { HgwebError } from '../../base/errors.js';
import type { Clock } from '../../base/system/clock.js';

/** A network's logins are slowed once it has sent this many wrong passwords. */
const FREE_FAILURES = 10;
/** Its failures are forgotten when it has sent no wrong password for this long. */
const FORGET_MS = 10 * 60_000;
/** The time between two logins of a network that is slowed. */
const INTERVAL_MS = 1000;
/** A login that would have to wait longer gets a 429. */
const LONGEST_WAIT_MS = 5000;
const MOST_NETWORKS = 10_000;

interface Offender {
  failures: number;
  failedAt: number;
  /** When its latest login was, or will be, checked. */
  turnAt: number;
}

/** Slows password guessing without locking anyone out: a right password waits for its turn too, and then succeeds. */
export class LoginThrottle {
  private readonly offenders = new LRUCache<string, Offender>({ max: MOST_NETWORKS });

  constructor(private readonly clock: Clock) {}

  private offender(network: string): Offender | undefined {
    const known = this.offenders.get(network);
    return known && this.clock.now() - known.failedAt < FORGET_MS ? known : undefined;
  }

  /** Resolves when a password from this network may be checked. */
  async turn(network: string): Promise<void> {
    const offender = this.offender(network);
    if (!offender || offender.failures < FREE_FAILURES) return;
    const now = this.clock.now();
    const turnAt = Math.max(now, offender.turnAt) + INTERVAL_MS;
    if (turnAt - now > LONGEST_WAIT_MS) {
      const message = 'too many wrong passwords have come from your network; try again shortly';
      throw new HgwebError('too-many-requests', message).because('login-throttled');
    }
    offender.turnAt = turnAt;
    await new Promise<void>((resolve) => this.clock.after(turnAt - now, resolve));
  }

  noteFailure(network: string): void {
    const offender = this.offender(network) ?? { failures: 0, failedAt: 0, turnAt: 0 };
    offender.failures++;
    offender.failedAt = this.clock.now();
    this.offenders.set(network, offender);
  }
}
