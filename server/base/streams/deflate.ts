import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { EMPTY } from '../text/bytes.js';
import { checkpoint } from '../work/interrupt.js';

/*
 * zlib itself, as WebAssembly: Node's zlib is a fork that compresses to other bytes than Mercurial's.
 * We call the module directly, since the package's own streams leak their memory if they are abandoned.
 */
interface Zlib {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): number;
  deflate_new(): number;
  deflate_init_raw(stream: number, level: number): number;
  /** Returns zlib's status in the highest byte, and the number of bytes written in the other three. */
  deflate_process(stream: number, input: number, length: number, output: number, room: number, flush: number): number;
  deflate_last_consumed(stream: number): number;
  deflate_end(stream: number): number;
}

declare const WebAssembly: {
  Module: new (code: Buffer) => object;
  Instance: new (module: object) => { exports: Zlib };
};

const STATUS = { ok: 0, end: 1 };
const FLUSH = { none: 0, finish: 4 };
const WRITTEN_MASK = 0xffffff;
const STEP = 64 << 10;
/** An instance's memory cannot grow, and has room for about 50 streams. */
const STREAMS_PER_INSTANCE = 32;

const CODE_FILE = createRequire(import.meta.url).resolve('zlib-streams/zlib-streams.wasm');
let compiled: object | undefined;

class Instance {
  streams = 0;
  readonly zlib = new WebAssembly.Instance((compiled ??= new WebAssembly.Module(readFileSync(CODE_FILE)))).exports;
  private readonly memory = new Uint8Array(this.zlib.memory.buffer);
  private readonly input = this.zlib.malloc(STEP);
  private readonly output = this.zlib.malloc(STEP);

  /** Feeds some bytes to a stream, or finishes it. Other streams may use the instance between two results. */
  *process(stream: number, bytes: Uint8Array, flush: number): Generator<Uint8Array> {
    const { zlib, memory, input, output } = this;
    for (let at = 0; at < bytes.length || flush === FLUSH.finish;) {
      checkpoint();
      const piece = bytes.subarray(at, at + STEP);
      memory.set(piece, input);
      const result = zlib.deflate_process(stream, input, piece.length, output, STEP, flush);
      const status = result >> 24;
      const written = result & WRITTEN_MASK;
      if (status !== STATUS.ok && status !== STATUS.end) throw new Error(`deflate failed with status ${status}`);
      at += zlib.deflate_last_consumed(stream);
      if (written > 0) yield memory.slice(output, output + written);
      if (status === STATUS.end) return;
    }
  }
}

let newest: Instance | undefined;

/** One raw deflate stream, whose output is identical to zlib's. It holds memory until `close`. */
class Deflater {
  private readonly instance: Instance;
  private readonly stream: number;

  constructor(level: number) {
    if (!newest || newest.streams >= STREAMS_PER_INSTANCE) newest = new Instance();
    this.instance = newest;
    this.stream = newest.zlib.deflate_new();
    newest.streams++;
    if (newest.zlib.deflate_init_raw(this.stream, level) === STATUS.ok) return;
    this.close();
    throw new Error('deflate could not begin');
  }

  feed(bytes: Uint8Array): Generator<Uint8Array> {
    return this.instance.process(this.stream, bytes, FLUSH.none);
  }

  finish(): Generator<Uint8Array> {
    return this.instance.process(this.stream, EMPTY, FLUSH.finish);
  }

  close(): void {
    this.instance.zlib.deflate_end(this.stream);
    this.instance.streams--;
  }
}

export async function* deflated(chunks: AsyncIterable<Uint8Array>, level: number): AsyncGenerator<Uint8Array> {
  const deflater = new Deflater(level);
  try {
    for await (const chunk of chunks) yield* deflater.feed(chunk);
    yield* deflater.finish();
  } finally {
    deflater.close();
  }
}

export function deflateWhole(bytes: Uint8Array, level: number): Buffer {
  const deflater = new Deflater(level);
  try {
    return Buffer.concat([...deflater.feed(bytes), ...deflater.finish()]);
  } finally {
    deflater.close();
  }
}
