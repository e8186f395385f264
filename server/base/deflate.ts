import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { EMPTY } from './bytes.js';
import { checkpoint } from './interrupt.js';

/*
 * zlib itself, as WebAssembly: Node's zlib is a fork that compresses to other bytes than Mercurial's.
 * We call the module directly, since the package's own streams keep their memory if they are abandoned.
 */
interface Zlib {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): number;
  deflate_new(): number;
  deflate_init_raw(stream: number, level: number): number;
  /** Gives zlib's status in the highest byte, and how much it wrote in the other three. */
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
/** An instance's memory cannot grow, and has room for about 50. */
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

/** zlib's raw deflate stream of some chunks, to the byte. */
export async function* deflated(chunks: AsyncIterable<Uint8Array>, level: number): AsyncGenerator<Uint8Array> {
  if (!newest || newest.streams >= STREAMS_PER_INSTANCE) newest = new Instance();
  const instance = newest;
  const stream = instance.zlib.deflate_new();
  instance.streams++;
  try {
    if (instance.zlib.deflate_init_raw(stream, level) !== STATUS.ok) throw new Error('deflate could not begin');
    for await (const chunk of chunks) yield* instance.process(stream, chunk, FLUSH.none);
    yield* instance.process(stream, EMPTY, FLUSH.finish);
  } finally {
    instance.zlib.deflate_end(stream);
    instance.streams--;
  }
}
