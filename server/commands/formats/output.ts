/** Compressing is slow, so a chunk of this size is as much work as a thread should do at once. */
export const STEP_SIZE = 64 << 10;

/** Gathers an archive's small writes into chunks. Its bytes are zero until they are written. */
export class ArchiveOutput {
  /** How many bytes have been written, in all. */
  length = 0;
  /** Where `reserve` gives room. Read it after that call. */
  chunk = Buffer.alloc(0);
  private used = 0;
  private readonly full: Buffer[] = [];

  /** The place in `chunk` of the next bytes. */
  reserve(count: number): number {
    if (this.used + count > this.chunk.length) {
      this.close();
      this.chunk = Buffer.alloc(Math.max(count, STEP_SIZE));
    }
    this.used += count;
    this.length += count;
    return this.used - count;
  }

  /** A string has one byte a character. */
  write(bytes: Uint8Array | string): void {
    const at = this.reserve(bytes.length);
    if (typeof bytes === 'string') this.chunk.write(bytes, at, 'latin1');
    else this.chunk.set(bytes, at);
  }

  get hasChunks(): boolean {
    return this.full.length > 0;
  }

  /** The chunks that are full. */
  take(): Buffer[] {
    return this.full.splice(0);
  }

  /** All that is left. */
  end(): Buffer[] {
    this.close();
    return this.take();
  }

  private close(): void {
    if (this.used > 0) this.full.push(this.chunk.subarray(0, this.used));
    this.used = 0;
  }
}
