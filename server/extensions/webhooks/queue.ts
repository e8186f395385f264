import { setTimeout as sleep } from 'node:timers/promises';
import type { Hook } from './hooks.js';
import { send, type AttemptResult, type WebhookMessage } from './send.js';

/** The specification's status for a receiver that wants no more. */
const GONE = 410;
/** Each delay is up to this share longer, so that the retries of several servers do not arrive together. */
const JITTER = 0.2;

export type ReportOutcome = (outcome: 'delivered' | 'failed' | 'dropped', detail: string) => void;

/** The seconds until the next attempt, or undefined if there is none. */
function delayAfter({ status, retryAfterSeconds = 0 }: AttemptResult, attempt: number, hook: Hook): number | undefined {
  const planned = hook.retrySeconds.at(attempt - 1);
  if (planned === undefined || status === GONE) return undefined;
  const asked = Math.min(retryAfterSeconds, Math.max(...hook.retrySeconds));
  return Math.max(asked, planned * (1 + Math.random() * JITTER));
}

/**
 * The undelivered messages for one URL. It makes one attempt at a time, so a healthy receiver gets them in order. A
 * message that waits for its retry holds no other message up.
 */
export class DeliveryQueue {
  /** Oldest first. Aborting one drops its message. */
  private readonly deliveries = new Set<AbortController>();
  private lastAttempt: Promise<unknown> = Promise.resolve();

  private attempt(hook: Hook, message: WebhookMessage, signal: AbortSignal): Promise<AttemptResult> {
    const turn = this.lastAttempt.then(() => send(hook, message, signal));
    this.lastAttempt = turn.catch(() => undefined);
    return turn;
  }

  private async retry(hook: Hook, message: WebhookMessage, signal: AbortSignal, report: ReportOutcome): Promise<void> {
    for (let attempt = 1; !signal.aborted; attempt++) {
      const result = await this.attempt(hook, message, signal);
      if (result.isDelivered) return report('delivered', result.summary);
      if (signal.aborted) break;
      const seconds = delayAfter(result, attempt, hook);
      const next = seconds === undefined ? '' : `; the next is in ${Math.round(seconds)} s`;
      report('failed', `${result.summary} (attempt ${attempt}${next})`);
      if (seconds === undefined) return report('dropped', `${result.summary}, at the last attempt`);
      // A retry must not keep a program alive that has nothing else to do.
      await sleep(seconds * 1000, undefined, { signal, ref: false }).catch(() => undefined);
    }
    report('dropped', signal.reason as string);
  }

  /** Resolves when the message has been delivered or dropped. */
  async deliver(hook: Hook, message: WebhookMessage, stopping: AbortSignal, report: ReportOutcome): Promise<void> {
    const { deliveries } = this;
    // The newest push is the one to build, and a receiver that has come back must get it at once.
    for (const oldest of deliveries) {
      if (deliveries.size < hook.queueSize) break;
      deliveries.delete(oldest);
      oldest.abort('the queue is full');
    }
    const own = new AbortController();
    const stop = (): void => own.abort('the server is stopping');
    deliveries.add(own);
    if (stopping.aborted) stop();
    stopping.addEventListener('abort', stop);
    try {
      await this.retry(hook, message, own.signal, report);
    } finally {
      deliveries.delete(own);
      stopping.removeEventListener('abort', stop);
    }
  }
}
