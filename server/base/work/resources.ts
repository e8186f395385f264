import { DataCache } from '../memory/data-cache.js';
import { systemClock, type Clock } from '../system/clock.js';

/** What one server owns on one thread. */
export class Resources {
  readonly cache = new DataCache();

  constructor(readonly clock: Clock = systemClock) {}
}

const current = new Resources();

export const resources = (): Resources => current;
