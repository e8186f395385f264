import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

/** How long a stopping server waits for the work. */
const GRACE_MS = 3000;
/** How long aborted work then has, to log what it has lost. */
const ABORT_MS = 250;
const POLL_MS = 25;

/** Work that goes on after its request has been answered, such as the delivery of a webhook. */
export class PendingWork {
  private count = 0;
  private readonly stopping = new AbortController();
  /** Aborts when the server will wait no longer. */
  readonly signal: AbortSignal = this.stopping.signal;

  constructor() {
    setMaxListeners(0, this.signal);
  }

  /** `work` must not reject. */
  add(work: Promise<unknown>): void {
    this.count++;
    void work.then(() => this.count--);
  }

  private async waitFor(ms: number): Promise<void> {
    for (const deadline = performance.now() + ms; this.count > 0 && performance.now() < deadline;) await sleep(POLL_MS);
  }

  async stop(timeoutMs = GRACE_MS): Promise<void> {
    await this.waitFor(Math.min(timeoutMs, GRACE_MS));
    this.stopping.abort();
    await this.waitFor(ABORT_MS);
  }
}
