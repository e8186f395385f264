import { MemoryAccount } from '../memory/account.js';
import { DataCache } from '../memory/data-cache.js';
import { NO_INDEX_STORE, type IndexStore } from '../memory/index-store.js';
import { Ledger } from '../memory/ledger.js';
import { systemClock, type Clock } from '../system/clock.js';

/**
 * The part of a server's runtime that repository-reading code needs. A server has an instance on each of its threads.
 * That code finds it through `resources()`, so that it need not be passed to every function.
 */
export class Resources {
  readonly cache = new DataCache();
  readonly memory: MemoryAccount;
  indexes: IndexStore = NO_INDEX_STORE;
  /** The indexes that this thread is fetching from the index store. Each resolves to whether one was found. */
  readonly indexFetches = new Set<Promise<boolean>>();
  /** True on a main thread that has workers. There, background work is abandoned if one step would be long. */
  mustStayResponsive = false;

  /** `thread` is this thread's row in the ledger. */
  constructor(
    readonly clock: Clock = systemClock,
    ledger = new Ledger(),
    thread = 0,
  ) {
    this.memory = new MemoryAccount(this.cache, ledger, thread);
  }
}

let current = new Resources();

/** The resources of the server whose task is running, or ran last, on this thread. */
export const resources = (): Resources => current;

export function useResources(given: Resources): void {
  current = given;
}
