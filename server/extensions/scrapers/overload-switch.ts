import type { Web } from '../../index.js';

/** While more requests than this are challenged each second, the scraper is still there. */
const CALM_CHALLENGES_PER_SECOND = 5;

/**
 * Decides when `challenge = overloaded` is on. The challenge itself empties the queues, so their length cannot say when
 * to switch it off again. The number of requests that it rejects can.
 */
export class OverloadSwitch {
  isOn = false;
  /** These two are about the current period of `scrapers.cooldown`. */
  private wasOverloaded = false;
  private challenges = 0;

  noteOverload(cooldownSeconds: number, log: Web['log']): void {
    this.wasOverloaded = true;
    if (this.isOn) return;
    [this.isOn, this.wasOverloaded, this.challenges] = [true, false, 0];
    log('warn', 'the challenge for scrapers is on, because the server is overloaded', { challenge: 'on' });
    const timer = setInterval(() => {
      this.isOn = this.wasOverloaded || this.challenges > CALM_CHALLENGES_PER_SECOND * cooldownSeconds;
      [this.wasOverloaded, this.challenges] = [false, 0];
      if (this.isOn) return;
      clearInterval(timer);
      log('warn', 'the challenge for scrapers is off, because the load has passed', { challenge: 'off' });
    }, cooldownSeconds * 1000).unref();
  }

  noteChallenge(): void {
    this.challenges++;
  }
}
