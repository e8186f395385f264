import { tookTooLong } from './interrupt.js';

/** Bounds the wait for one piece of an extension's work, but for the times when that waits for ours. */
export class Patience {
  private pauses = 0;
  private timer: NodeJS.Timeout | undefined;
  private giveUp: (() => void) | undefined;

  /** `limit` is in milliseconds, and starts anew after each pause. */
  constructor(private readonly limit: number) {}

  private restart(): void {
    clearTimeout(this.timer);
    if (this.giveUp && this.pauses === 0) this.timer = setTimeout(this.giveUp, this.limit);
  }

  /** Settles as `work` does, or rejects when the time is over. */
  async bound<T>(work: Promise<T>): Promise<T> {
    const late = new Promise<never>((_, reject) => (this.giveUp = () => reject(tookTooLong())));
    this.restart();
    try {
      return await Promise.race([work, late]);
    } finally {
      this.giveUp = undefined;
      this.restart();
    }
  }

  async pausedFor<T>(work: Promise<T>): Promise<T> {
    this.pauses++;
    this.restart();
    try {
      return await work;
    } finally {
      this.pauses--;
      this.restart();
    }
  }
}
