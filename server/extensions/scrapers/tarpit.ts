import { setTimeout as sleep } from 'node:timers/promises';
import { TokenBucket } from 'limiter';

/** This many refusals a second are sent at once. People never cause more. */
const PROMPT_PER_SECOND = 500;
const DELAY_MS = 500;

/** Delays the refusals of a flood. A scraper asks again as soon as it has an answer, so quick ones would fill a core. */
export class Tarpit {
  private readonly prompt = new TokenBucket({
    bucketSize: PROMPT_PER_SECOND,
    tokensPerInterval: PROMPT_PER_SECOND,
    interval: 'second',
  });

  constructor() {
    this.prompt.content = PROMPT_PER_SECOND;
  }

  hold<T>(refusal: T): T | Promise<T> {
    return this.prompt.tryRemoveTokens(1) ? refusal : sleep(DELAY_MS, refusal);
  }
}
