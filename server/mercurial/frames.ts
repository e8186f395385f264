import { EMPTY } from '../base/text/bytes.js';

/*
 * The protocol on a Mercurial process's pipes; python/channel.py is the other end. A frame is a letter, a 32-bit
 * length, and that many bytes. A message is JSON whose strings have one character for each byte.
 *
 * The first job is the process's setup. A job that is a request goes:
 *
 *   job → begun, body… (an empty one last) → head, data… → end
 */
export const TO_MERCURIAL = {
  job: 'j',
  body: 'b',
  /** Acknowledges each `data` frame that the client has read, so that Mercurial stays only a few frames ahead. */
  more: 'm',
  stop: 's',
} as const;

export const FROM_MERCURIAL = {
  /** Until then the job has had no effect, and may go to another process. */
  begun: 'B',
  head: 'H',
  data: 'D',
  /** What a push's transaction has changed. */
  committed: 'C',
  /** The path of a temporary file, which the process removes itself unless it is killed. */
  temporary: 'T',
  /** A heartbeat. If the write fails, Mercurial knows that the server has died. */
  pulse: 'P',
  end: 'E',
} as const;

/** Whatever a wrapper script or Python's start-up printed comes before this. */
const MARK = '\0hgweb-ts frames\0';
const HEADER_SIZE = 5;

export function encodeFrame(kind: keyof typeof TO_MERCURIAL, payload: Uint8Array = EMPTY): Buffer {
  const frame = Buffer.allocUnsafe(HEADER_SIZE + payload.length);
  frame.write(TO_MERCURIAL[kind], 'latin1');
  frame.writeUInt32BE(payload.length, 1);
  frame.set(payload, HEADER_SIZE);
  return frame;
}

/** Cuts a process's output into frames. */
export class FrameReader {
  private held: Buffer[] = [];
  private length = 0;
  private needed = HEADER_SIZE;
  private isPastMark = false;

  constructor(private readonly onFrame: (letter: string, payload: Buffer) => void) {}

  add(chunk: Buffer): void {
    this.held.push(chunk);
    this.length += chunk.length;
    if (this.length < this.needed) return;
    const bytes = this.held.length === 1 ? chunk : Buffer.concat(this.held);
    const rest = this.isPastMark ? this.readFrames(bytes) : this.findMark(bytes);
    this.held = rest.length > 0 ? [rest] : [];
    this.length = rest.length;
  }

  private findMark(bytes: Buffer): Buffer {
    const at = bytes.indexOf(MARK);
    if (at < 0) return bytes.subarray(-MARK.length);
    this.isPastMark = true;
    return this.readFrames(bytes.subarray(at + MARK.length));
  }

  private readFrames(bytes: Buffer): Buffer {
    for (let at = 0; ; at += this.needed) {
      const left = bytes.length - at;
      this.needed = HEADER_SIZE + (left < HEADER_SIZE ? 0 : bytes.readUInt32BE(at + 1));
      if (left < this.needed) return bytes.subarray(at);
      this.onFrame(String.fromCharCode(bytes[at]), bytes.subarray(at + HEADER_SIZE, at + this.needed));
    }
  }
}
