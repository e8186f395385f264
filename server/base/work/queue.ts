import type { HgwebError } from '../errors.js';
import type { Clock } from '../system/clock.js';

export interface WaitOptions {
  /** Groups take turns, so that a flood in one cannot starve the others. */
  readonly group?: string;
  /** The most items that may wait in the group. */
  readonly limit?: number;
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
  /** Cancels its timer, and stops listening to its signal. */
  dispose(): void;
}

/** Items that wait for some resource. The owner of the resource calls `take` whenever it is free. */
export class Queue<T> {
  /** In round-robin order. A group exists only while it has items. */
  private readonly groups = new Map<string, Map<T, Waiter>>();

  /** `errors` makes the 503s for a full group and for a timeout. */
  constructor(
    private readonly clock: Clock,
    private readonly errors: { full(): HgwebError; timeout(): HgwebError },
  ) {}

  /** Of one group, or of all. */
  size(group?: string): number {
    if (group !== undefined) return this.groups.get(group)?.size ?? 0;
    return [...this.groups.values()].reduce((sum, items) => sum + items.size, 0);
  }

  /** Resolves when the item has been taken. Rejects if its group is full, at the timeout, or when the signal aborts. */
  wait(item: T, { group = '', limit = Infinity, timeoutMs, signal }: WaitOptions = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.size(group) >= limit) throw this.errors.full();
      const onAbort = (): void => this.reject(item, signal?.reason);
      const onTimeout = (): void => this.reject(item, this.errors.timeout());
      const cancelTimer = timeoutMs === undefined ? undefined : this.clock.after(timeoutMs, onTimeout);
      signal?.addEventListener('abort', onAbort);
      const dispose = (): void => {
        cancelTimer?.();
        signal?.removeEventListener('abort', onAbort);
      };
      this.groups.set(group, (this.groups.get(group) ?? new Map<T, Waiter>()).set(item, { resolve, reject, dispose }));
    });
  }

  private remove(group: string, item: T): Waiter | undefined {
    const items = this.groups.get(group);
    const waiter = items?.get(item);
    items?.delete(item);
    if (items?.size === 0) this.groups.delete(group);
    waiter?.dispose();
    return waiter;
  }

  /** Takes the oldest item that passes a test, from the next group that has one. That group then goes last. */
  take(fits: (item: T) => boolean = () => true): T | undefined {
    for (const [group, items] of this.groups) {
      for (const item of items.keys()) {
        if (!fits(item)) continue;
        this.groups.delete(group);
        this.groups.set(group, items);
        this.remove(group, item)?.resolve();
        return item;
      }
    }
    return undefined;
  }

  /** Does nothing if the item is not waiting. */
  reject(item: T, error: unknown): void {
    for (const group of this.groups.keys()) this.remove(group, item)?.reject(error);
  }

  items(): T[] {
    return [...this.groups.values()].flatMap((items) => [...items.keys()]);
  }
}
