const EMPTY: Buffer = Buffer.alloc(0);

/** What the key and the bookkeeping cost. It is left empty in the ring, so that small values are bounded too. */
const ENTRY_OVERHEAD = 128;

/** When glibc is given back a smaller block, it keeps all free memory up to twice that size from then on. */
const LEAST_MEMORY = 33 << 20;
/** Node 20 has no buffer above 4 GiB, and a large web.cache-size would ask for one. */
const MOST_MEMORY = 2 ** 31;

/** The place of one value in a ring. */
export class Slot {
  /** The slot that was filled after this one. */
  next: Slot | undefined;

  constructor(
    readonly key: string,
    readonly start: number,
    readonly length: number,
    public memory: Buffer | undefined,
  ) {}

  /** A view of the ring's own memory, which is valid only until the ring is next used. Undefined if it has been evicted. */
  borrow(from = 0, to = this.length): Buffer | undefined {
    return this.memory?.subarray(this.start + from, this.start + Math.min(to, this.length));
  }
}

/**
 * A cache of bytes in one block of memory, which is written round and round. Bytes from the store
 * stream through by the megabyte; as a buffer each, they would outlive minor collections, and
 * every few dozen megabytes would cost a full one.
 */
export class Ring {
  private readonly slots = new Map<string, Slot>();
  private memory = EMPTY;
  private oldest: Slot | undefined;
  private newest: Slot | undefined;
  /** Where the next value goes. */
  private head = 0;
  /** How far the memory has been written. The system gives no pages for the rest. */
  used = 0;

  size: number;

  constructor(size: number) {
    this.size = Math.min(size, MOST_MEMORY);
  }

  /** Empties it, unless all the memory that it has used fits the new size. */
  resize(wanted: number): void {
    const size = (this.size = Math.min(wanted, MOST_MEMORY));
    if (this.used > size || size > this.memory.length) this.clear();
  }

  /** Its whole block of memory, most of which may be untouched. */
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

  /** A value that is about to be overwritten moves to the head, so what is in use stays. */
  get(key: string): Slot | undefined {
    const slot = this.slots.get(key);
    if (!slot) return undefined;
    const ahead = (slot.start - this.head + this.size) % this.size;
    return ahead < this.size / 4 ? this.set(key, slot.borrow() as Buffer) : slot;
  }
}
