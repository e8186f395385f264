import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { holdMemory } from '../memory/budget.js';
import { spend } from '../work/interrupt.js';

/*
 * The reference zstd decoder, as WebAssembly. We call the module directly, because the package's own stream loops
 * for ever on damaged input, and never frees a window, which can take 128 MiB. Here each stream has its own instance,
 * and the garbage collector frees that.
 */
interface Zstd {
  readonly memory: { readonly buffer: ArrayBuffer };
  malloc(size: number): number;
  ZSTD_createDCtx(): number;
  /** Returns zero at the end of the frame, and a negative number for an error. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

declare const WebAssembly: {
  Module: new (code: Buffer) => object;
  Instance: new (module: object, imports: object) => { exports: Zstd };
};

/** The largest block of a frame. */
const STEP = 128 << 10;
const LARGEST_WINDOW = 128 << 20;
/** What a decoder takes besides its window. */
const DECODER_BYTES = 1 << 20;
/** The fields of ZSTD_inBuffer and ZSTD_outBuffer, which have 32 bits each. */
const FIELD = { address: 0, size: 1, position: 2 };
const FIELD_COUNT = 3;

const PACKAGE_FILE = createRequire(import.meta.url).resolve('zstddec/stream');
/** The package holds its module as a base64 string, which starts with WebAssembly's magic number. */
const EMBEDDED_MODULE = /AGFzbQ[\w+/=]+/;
let compiled: object | undefined;

function instantiate(): Zstd {
  if (!compiled) {
    const [base64] = EMBEDDED_MODULE.exec(readFileSync(PACKAGE_FILE, 'latin1')) as RegExpExecArray;
    compiled = new WebAssembly.Module(Buffer.from(base64, 'base64'));
  }
  return new WebAssembly.Instance(compiled, { env: { emscripten_notify_memory_growth: () => undefined } }).exports;
}

function* decode(frame: Iterable<Buffer>): Generator<Buffer, boolean> {
  const zstd = instantiate();
  const context = zstd.ZSTD_createDCtx();
  // Views are recreated for each use, since the memory moves when it grows.
  const fields = (buffer: number): Uint32Array => new Uint32Array(zstd.memory.buffer, buffer, FIELD_COUNT);
  const bytes = (buffer: number): Buffer => Buffer.from(zstd.memory.buffer, fields(buffer)[FIELD.address], STEP);
  const allocate = (): number => {
    const [buffer, address] = [zstd.malloc(FIELD_COUNT * Uint32Array.BYTES_PER_ELEMENT), zstd.malloc(STEP)];
    fields(buffer).set([address, STEP, 0]);
    return buffer;
  };
  const [input, output] = [allocate(), allocate()];

  for (const piece of frame) {
    for (let at = 0; at < piece.length;) {
      fields(input)[FIELD.size] = piece.copy(bytes(input), 0, at);
      fields(input)[FIELD.position] = 0;
      fields(output)[FIELD.position] = 0;
      // The decoder leaves the last byte of a frame unread until it has flushed all its output.
      const status = zstd.ZSTD_decompressStream(context, output, input);
      if (status < 0) return false;
      at += fields(input)[FIELD.position];
      const written = fields(output)[FIELD.position];
      spend(written);
      if (written > 0) yield Buffer.from(bytes(output).subarray(0, written));
      if (status === 0) return true;
    }
  }
  return false;
}

/** Decodes one frame, piece by piece. Returns whether the frame was valid and complete. */
export function* unzstdPieces(frame: Iterable<Buffer>, windowSize: number): Generator<Buffer, boolean> {
  // The decoder refuses a larger window, so such a frame is damaged, and must not be reported as too large.
  const reservation = holdMemory(windowSize > LARGEST_WINDOW ? 0 : windowSize + DECODER_BYTES);
  try {
    return yield* decode(frame);
  } finally {
    reservation?.release();
  }
}
