const EMPTY: Buffer = Buffer.alloc(0);

/** What the key and the bookkeeping cost. The ring leaves this much empty, which bounds the number of small values. */
const ENTRY_OVERHEAD = 128;

/** Freeing a smaller block raises glibc's trim threshold: from then on it retains free memory up to twice that size. */
const LEAST_MEMORY = 33 << 20;
/** Node 20 has no buffer above 4 GiB, and a large web.cache-size would ask for one. */
const MOST_MEMORY = 2 ** 31;

/** The location of one value in a ring. */
export class Slot {
  /** The slot that was filled after this one. */
  next: Slot | undefined;

  constructor(
    readonly key: string,
    readonly start: number,
    readonly length: number,
    public memory: Buffer | undefined,
  ) {}

  /** A view of the ring's memory, valid only until the ring is next used. Undefined if the value was evicted. */
  borrow(from = 0, to = this.length): Buffer | undefined {
    return this.memory?.subarray(this.start + from, this.start + Math.min(to, this.length));
  }
}

/**
 * A cache of bytes in one circular buffer. Megabytes of store data pass through the cache. As separate buffers they
 * would survive minor garbage collections, and every few dozen megabytes would cost a full collection.
 */
export class Ring {
  private readonly slots = new Map<string, Slot>();
  private memory = EMPTY;
  private oldest: Slot | undefined;
  private newest: Slot | undefined;
  /** Where the next value goes. */
  private head = 0;
  /** The high-water mark of writes. The system commits no pages for the rest. */
  used = 0;

  size: number;

  constructor(size: number) {
    this.size = Math.min(size, MOST_MEMORY);
  }

  /** Empties the ring, unless the memory that it has used fits the new size. */
  resize(wanted: number): void {
    const size = (this.size = Math.min(wanted, MOST_MEMORY));
    if (this.used > size || size > this.memory.length) this.clear();
  }

  /** The size of the whole buffer, most of which may be untouched. */
  get allocated(): number {
    return this.memory.length;
  }

  clear(): void {
    while (this.oldest) this.evictOldest(this.oldest);
    this.used = 0;
    this.memory = EMPTY;
    this.head = 0;
  }

  private evictOldest(slot: Slot): void {
    if (this.slots.get(slot.key) === slot) this.slots.delete(slot.key);
    this.oldest = slot.next;
    slot.memory = undefined;
    slot.next = undefined;
  }

  /** Evicts the values that start between the head and `end`. */
  private clearUpTo(end: number): void {
    while (this.oldest && this.oldest.start >= this.head && this.oldest.start < end) this.evictOldest(this.oldest);
  }

  /** Stores a copy, unless it would take over half of the ring. `bytes` may be borrowed from the ring itself. */
  set(key: string, bytes: Buffer): Slot | undefined {
    const room = bytes.length + ENTRY_OVERHEAD;
    if (room > this.size / 2) return undefined;
    if (this.memory === EMPTY) this.memory = Buffer.allocUnsafeSlow(Math.max(this.size, LEAST_MEMORY));
    if (this.head + room > this.size) {
      this.clearUpTo(this.size);
      this.head = 0;
    }
    this.clearUpTo(this.head + room);
    this.memory.set(bytes, this.head);
    const slot = new Slot(key, this.head, bytes.length, this.memory);
    this.head += room;
    this.used = Math.max(this.used, this.head);
    if (this.oldest && this.newest) this.newest.next = slot;
    else this.oldest = slot;
    this.newest = slot;
    this.slots.set(key, slot);
    return slot;
  }

  /** A value that is about to be overwritten moves to the head, so values in use stay cached. */
  get(key: string): Slot | undefined {
    const slot = this.slots.get(key);
    if (!slot) return undefined;
    const ahead = (slot.start - this.head + this.size) % this.size;
    return ahead < this.size / 4 ? this.set(key, slot.borrow() as Buffer) : slot;
  }
}
