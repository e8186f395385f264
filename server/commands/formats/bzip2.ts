import { createRequire } from 'node:module';

/*
 * The library compresses only whole buffers, and some readers stop at the end of a first bzip2
 * stream. So each piece is compressed alone, and its one block is spliced into a single stream:
 *
 *   "BZh9", blocks (each: 48-bit mark, 32-bit CRC, data), 48-bit end mark, combined CRC, padding
 *
 * Blocks do not end on a byte.
 */
const HEADER = Buffer.from('BZh9');
const BLOCK_CRC_AT = HEADER.length + 6;
const END_MARK = 0x177245385090n;
const TRAILER_BITS = 80;
/** Fits one 900,000-byte block even after bzip2's first stage has grown it by a quarter. */
const PIECE_SIZE = 700_000;

interface Library {
  compressBZ2(data: Uint8Array, blockSize: number, workFactor: number): { error: number; output: Uint8Array };
}

let loading: Promise<{ library: Library }> | undefined;

function load(): Promise<{ library: Library }> {
  return new Promise((resolve) => {
    const events = ['uncaughtException', 'unhandledRejection'];
    const emitter: NodeJS.EventEmitter = process;
    const before = new Set(events.flatMap((event) => emitter.listeners(event)));
    const create = createRequire(import.meta.url)('libbzip2-wasm') as () => Library & { then(ready: () => void): void };
    const library = create();
    // It installs handlers that would end the whole process over anyone's stray error.
    for (const event of events)
      for (const listener of emitter.listeners(event))
        if (!before.has(listener)) emitter.off(event, listener as () => void);
    library.then(() => resolve({ library }));
  });
}

/** Writes runs of bits one after another. */
class BitWriter {
  private pending = 0;
  private pendingBits = 0;

  /** Takes the first `bits` bits of `source`, and returns the bytes that are now complete. */
  write(source: Uint8Array, bits: number): Buffer {
    const complete = Buffer.allocUnsafe((this.pendingBits + bits) >> 3);
    for (let i = 0, filled = 0, left = bits; left > 0; i++, left -= 8) {
      const taken = Math.min(8, left);
      this.pending = ((this.pending << taken) | (source[i] >> (8 - taken))) & 0xffff;
      this.pendingBits += taken;
      if (this.pendingBits >= 8) complete[filled++] = this.pending >> (this.pendingBits -= 8);
    }
    return complete;
  }
}

function trailer(crc: number): bigint {
  return (END_MARK << 32n) | BigInt(crc);
}

export async function* bzip2(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { library } = await (loading ??= load());
  const writer = new BitWriter();
  let combined = 0;
  const block = (piece: Buffer): Buffer => {
    const { error, output } = library.compressBZ2(piece, 9, 30);
    const stream = Buffer.from(output);
    const crc = stream.readUInt32BE(BLOCK_CRC_AT);
    const tail = BigInt(`0x${stream.toString('hex', stream.length - 11)}`);
    const spare = [0, 1, 2, 3, 4, 5, 6, 7].find(
      (bits) => BigInt.asUintN(TRAILER_BITS, tail >> BigInt(bits)) === trailer(crc),
    );
    if (error !== 0 || spare === undefined) throw new Error(`bzip2 failed with code ${error}`);
    combined = (((combined << 1) | (combined >>> 31)) ^ crc) >>> 0;
    return writer.write(stream.subarray(HEADER.length), (stream.length - HEADER.length) * 8 - spare - TRAILER_BITS);
  };

  yield HEADER;
  let held = Buffer.alloc(0);
  for await (const chunk of chunks) {
    for (held = Buffer.concat([held, chunk]); held.length >= PIECE_SIZE; held = held.subarray(PIECE_SIZE))
      yield block(held.subarray(0, PIECE_SIZE));
  }
  if (held.length > 0) yield block(held);
  // Seven more zero bits push out the last byte, if one was begun.
  yield writer.write(Buffer.from(`${trailer(combined).toString(16)}00`, 'hex'), TRAILER_BITS + 7);
}
