import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock, type Clock } from '../base/system/clock.js';
import { Semaphore } from './semaphore.js';
import { hasEnded, ROLLBACK_MS, signalWithHooks, type HangUp } from './signals.js';

const POLL_MS = 25;

/** Each kind has its own slots, so that long pulls block neither a push nor its discovery queries. */
export type HandoverKind = 'pushes' | 'pulls' | 'queries';

/** What the metrics show. */
export class ProcessStats {
  readonly processes = { starting: 0, idle: 0, busy: 0 };
  starts = 0;
  requests = 0;
  failures = 0;
}

/** One server's Mercurial processes. Each configuration has its own pool, but this object outlives a reload. */
export class Processes {
  readonly stats = new ProcessStats();
  readonly semaphores: Record<HandoverKind, Semaphore>;
  private readonly busy = new Map<number, HangUp | undefined>();

  /** On a worker, `forward` reports each process to the main thread, which outlives any worker. */
  constructor(
    readonly clock: Clock = systemClock,
    private readonly forward?: (pid: number, isBusy: boolean) => void,
  ) {
    this.semaphores = { pushes: new Semaphore(clock), pulls: new Semaphore(clock), queries: new Semaphore(clock) };
  }

  setBusy(pid: number, isBusy: boolean, hangUp?: HangUp): void {
    this.forward?.(pid, isBusy);
    if (isBusy) this.busy.set(pid, hangUp);
    else this.busy.delete(pid);
  }

  private async waitUntilIdle(timeoutMs: number): Promise<void> {
    for (const deadline = performance.now() + timeoutMs; ; await sleep(POLL_MS)) {
      for (const pid of this.busy.keys()) if (hasEnded(pid)) this.busy.delete(pid);
      if (this.busy.size === 0 || performance.now() >= deadline) return;
    }
  }

  /**
   * Waits for the busy processes, and after `timeoutMs` makes them roll back. A service manager kills whatever outlives
   * the server, and a killed transaction makes its repository refuse every push until `hg recover`.
   */
  async stop(timeoutMs: number): Promise<void> {
    for (const semaphore of Object.values(this.semaphores)) semaphore.rejectWaiting();
    await this.waitUntilIdle(timeoutMs);
    for (const [pid, hangUp] of this.busy) signalWithHooks(pid, 'SIGTERM', hangUp);
    await this.waitUntilIdle(ROLLBACK_MS);
    for (const pid of this.busy.keys()) signalWithHooks(pid, 'SIGKILL');
  }
}
