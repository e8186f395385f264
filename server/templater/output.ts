import { spend } from '../base/work/interrupt.js';

/** Text is a tree of its many small parts until it is copied. Copying now and then lets the collector drop those young. */
export const BATCH_LENGTH = 8192;
const FIRST_SIZE = 64 << 10;
const LARGEST_KEPT = 4 << 20;

let spare: Buffer | undefined;

/** Where a template writes. */
export interface Output {
  readonly length: number;
  add(text: string): void;
}

export class TextOutput implements Output {
  text = '';

  get length(): number {
    return this.text.length;
  }

  add(text: string): void {
    this.text += text;
  }
}

/** The bytes of a page as it is made. A theme's page can be megabytes, which as a string the collector would copy twice. */
export class PageOutput implements Output {
  private bytes = spare ?? Buffer.allocUnsafeSlow(FIRST_SIZE);
  private written = 0;
  private waiting = '';

  constructor() {
    spare = undefined;
  }

  get length(): number {
    return this.written + this.waiting.length;
  }

  add(text: string): void {
    this.waiting += text;
    if (this.waiting.length >= BATCH_LENGTH) this.flush();
  }

  private flush(): void {
    spend(this.waiting.length);
    if (this.length > this.bytes.length) {
      const full = this.bytes;
      this.bytes = Buffer.allocUnsafeSlow(2 * this.length);
      full.copy(this.bytes, 0, 0, this.written);
    }
    this.written += this.bytes.write(this.waiting, this.written, 'latin1');
    this.waiting = '';
  }

  /** All that was added, in memory of its own. Nothing may be added after this. */
  finish(): Buffer {
    this.flush();
    const whole = Buffer.allocUnsafeSlow(this.written);
    this.bytes.copy(whole, 0, 0, this.written);
    if (this.bytes.length <= LARGEST_KEPT) spare = this.bytes;
    return whole;
  }
}
