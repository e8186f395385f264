import { systemClock, type Clock } from '../system/clock.js';

/** What one server owns on one thread. */
export class Resources {
  constructor(readonly clock: Clock = systemClock) {}
}

const current = new Resources();

export const resources = (): Resources => current;
