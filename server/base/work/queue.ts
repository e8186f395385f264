import { ensure } from '../collections.js';
import type { HgwebError } from '../errors.js';
import type { Clock } from '../system/clock.js';

export interface WaitOptions {
  /** Groups take turns, so that a flood in one cannot starve the others. */
  readonly group?: string;
  /** Within a group, clients take turns in the same way. */
  readonly client?: string;
  /** The most items that may wait in the group. An item that has no limit is never displaced either. */
  readonly limit?: number;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

interface Waiter {
  readonly group: string;
  readonly client: string;
  readonly hasLimit: boolean;
  resolve(): void;
  reject(error: unknown): void;
  /** Cancels its timer, and stops listening to its signal. */
  dispose(): void;
}

interface WaitingGroup<T> {
  size: number;
  /** Each client's items, oldest first. */
  readonly clients: Map<string, Set<T>>;
}

function moveToEnd<V>(map: Map<string, V>, key: string, value: V): void {
  map.delete(key);
  map.set(key, value);
}

/** Items that wait for some resource. The owner of the resource calls `take` whenever it is free. */
export class Queue<T> {
  private readonly waiters = new Map<T, Waiter>();
  /** Groups and their clients are in round-robin order, and exist only while they have items. */
  private readonly groups = new Map<string, WaitingGroup<T>>();

  /** `errors` makes the 503s for a full group and for a timeout. */
  constructor(
    private readonly clock: Clock,
    private readonly errors: { full(): HgwebError; timeout(): HgwebError },
  ) {}

  /** Of one group, or of all. */
  size(group?: string): number {
    return group === undefined ? this.waiters.size : (this.groups.get(group)?.size ?? 0);
  }

  /**
   * Makes room in a full group by rejecting the newest item of the client that has the most, so that one client cannot
   * keep the others out. Returns false if that would leave that client with fewer items than the new one's.
   */
  private displace(group: string, client: string): boolean {
    const clients = this.groups.get(group)?.clients ?? new Map<string, Set<T>>();
    let longest = new Set<T>();
    for (const items of clients.values()) if (items.size > longest.size) longest = items;
    if (longest.size <= (clients.get(client)?.size ?? 0) + 1) return false;
    const victim = [...longest].findLast((item) => this.waiters.get(item)?.hasLimit);
    if (victim !== undefined) this.reject(victim, this.errors.full());
    return victim !== undefined;
  }

  /** Resolves when the item has been taken. Rejects if it has no room, at the timeout, or if the signal aborts. */
  wait(item: T, { group = '', client = '', limit = Infinity, timeoutMs, signal }: WaitOptions = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.size(group) >= limit && !this.displace(group, client)) throw this.errors.full();
      const onAbort = (): void => this.reject(item, signal?.reason);
      const onTimeout = (): void => this.reject(item, this.errors.timeout());
      const cancelTimer = timeoutMs === undefined ? undefined : this.clock.after(timeoutMs, onTimeout);
      signal?.addEventListener('abort', onAbort);
      const dispose = (): void => {
        cancelTimer?.();
        signal?.removeEventListener('abort', onAbort);
      };
      this.waiters.set(item, { group, client, hasLimit: limit < Infinity, resolve, reject, dispose });
      const waiting = ensure(this.groups, group, () => ({ size: 0, clients: new Map<string, Set<T>>() }));
      ensure(waiting.clients, client, () => new Set<T>()).add(item);
      waiting.size++;
    });
  }

  private remove(item: T): Waiter | undefined {
    const waiter = this.waiters.get(item);
    if (!waiter) return undefined;
    const waiting = this.groups.get(waiter.group) as WaitingGroup<T>;
    const items = waiting.clients.get(waiter.client) as Set<T>;
    this.waiters.delete(item);
    items.delete(item);
    if (items.size === 0) waiting.clients.delete(waiter.client);
    if (--waiting.size === 0) this.groups.delete(waiter.group);
    waiter.dispose();
    return waiter;
  }

  /** Takes the oldest item that passes a test, from the next group and client that have one. Those then go last. */
  take(fits: (item: T) => boolean = () => true): T | undefined {
    for (const [group, waiting] of this.groups) {
      for (const [client, items] of waiting.clients) {
        for (const item of items) {
          if (!fits(item)) continue;
          moveToEnd(this.groups, group, waiting);
          moveToEnd(waiting.clients, client, items);
          this.remove(item)?.resolve();
          return item;
        }
      }
    }
    return undefined;
  }

  /** Does nothing if the item is not waiting. */
  reject(item: T, error: unknown): void {
    this.remove(item)?.reject(error);
  }

  /** Oldest first. */
  items(): T[] {
    return [...this.waiters.keys()];
  }
}
