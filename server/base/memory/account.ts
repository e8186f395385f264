import { busy, HgwebError } from '../errors.js';
import type { DataCache } from './data-cache.js';
import { allocatedBytes, GarbageCollector } from './garbage.js';
import type { Ledger } from './ledger.js';

/** A smaller allocation needs no reservation: each thread's fixed share covers it. */
export const LARGE_ALLOCATION = 1 << 20;

/** Caches never count for more than this share, even if settings make them larger. So requests always have the rest. */
const MOST_FOR_CACHES = 0.6;

export interface MemoryLimits {
  /** What the threads' fixed shares leave of the budget, for caches, held bytes and work. Infinite with no budget. */
  readonly shared: number;
  /** `web.max-held-size`. */
  readonly held: number;
}

const outOfMemory = (): HgwebError =>
  busy('memory-budget', 'the server has too little memory for this now (web.memory); try again shortly');

/** Bytes that are held for a client, such as a request's body or a response that is being read. */
export interface Reservation {
  /** Changes the amount, unless it has been released. Throws a 503 if it does not fit. */
  readonly resize: (bytes: number) => void;
  readonly release: () => void;
}

/**
 * The least garbage that a task counts as. This forces a minor collection every 32 pages, so that Node 24's young
 * generation, which may take 128 MiB, stays mostly untouched.
 */
const TASK_GARBAGE = 128 << 10;

/**
 * One thread's part in the memory budget. Code reserves bytes before it allocates them, and gets a 503 if they do not
 * fit. Nothing here reads the resident size, so whatever is released is available again at once.
 */
export class MemoryAccount {
  limits: MemoryLimits = { shared: Infinity, held: Infinity };
  /** The size of the caches that this thread has besides its data cache. */
  otherCaches = (): number => 0;
  readonly garbage = new GarbageCollector();
  private held = 0;
  /** The running task's reservation, with what the thread had allocated when it was first made. */
  private work: { reserved: number; baseline: number } | undefined;

  constructor(
    private readonly cache: DataCache,
    readonly ledger: Ledger,
    private readonly thread: number,
  ) {}

  private get isOverdrawn(): boolean {
    const { ledger } = this;
    const { shared } = this.limits;
    if (shared === Infinity) return false;
    return (
      Math.min(ledger.total('caches'), shared * MOST_FOR_CACHES) + ledger.total('held') + ledger.total('work') > shared
    );
  }

  private addHeld(bytes: number): void {
    this.held += bytes;
    this.ledger.set(this.thread, 'held', this.held);
  }

  /** `web.max-held-size` refuses only large amounts, and never the only large one. */
  private objection(bytes: number): HgwebError | undefined {
    if (this.isOverdrawn) return outOfMemory();
    const total = bytes > LARGE_ALLOCATION ? this.ledger.total('held') : 0;
    if (total <= this.limits.held || total - bytes <= 2 * LARGE_ALLOCATION) return undefined;
    return busy('max-held-size', 'large answers under way have taken all of web.max-held-size; try again shortly');
  }

  hold(bytes: number): Reservation {
    let amount = 0;
    let isReleased = false;
    const resize = (wanted: number): void => {
      if (isReleased) return;
      // Adding first means that two threads cannot both take the last bytes.
      this.addHeld(wanted - amount);
      const objection = wanted > amount ? this.objection(wanted) : undefined;
      if (objection) {
        this.addHeld(amount - wanted);
        throw objection;
      }
      amount = wanted;
    };
    resize(bytes);
    const release = (): void => {
      resize(0);
      isReleased = true;
    };
    return { resize, release };
  }

  /** Each ring is one block that is mostly untouched, and counts as a cache. */
  private allocated(): number {
    return allocatedBytes() - this.cache.ring.allocated - this.cache.recent.allocated;
  }

  private tryToReserve(work: NonNullable<MemoryAccount['work']>, bytes: number): boolean {
    const allocated = this.allocated();
    work.baseline = Math.min(work.baseline, allocated);
    const wanted = allocated - work.baseline + bytes;
    this.ledger.set(this.thread, 'work', wanted);
    const fits = !this.isOverdrawn;
    if (fits) work.reserved = wanted;
    else this.ledger.set(this.thread, 'work', work.reserved);
    return fits;
  }

  /**
   * Reserves what the running task has allocated so far, and `bytes` more, until the task ends. If that does not fit, it
   * collects the garbage, then empties this thread's data cache, and only then throws.
   */
  reserveForTask(bytes: number): void {
    if (this.limits.shared === Infinity) return;
    if (bytes > this.limits.shared) throw busy('memory-budget', 'this needs more memory than web.memory leaves for it');
    // This ends a reservation that is made outside any task, as by a guard.
    if (!this.work) setImmediate(() => this.endTask());
    const work = (this.work ??= { reserved: 0, baseline: this.allocated() });
    if (this.tryToReserve(work, bytes)) return;
    this.garbage.collectAll();
    if (this.tryToReserve(work, bytes)) return;
    this.cache.clear();
    this.reportCaches();
    this.garbage.collectAll();
    if (!this.tryToReserve(work, bytes)) throw outOfMemory();
  }

  reportCaches(): void {
    this.ledger.set(this.thread, 'caches', this.cache.bytes + this.otherCaches());
  }

  /** Releases the task's reservation. */
  endTask(): void {
    this.garbage.note(TASK_GARBAGE + (this.work?.reserved ?? 0));
    this.work = undefined;
    this.ledger.set(this.thread, 'work', 0);
    this.reportCaches();
  }
}
