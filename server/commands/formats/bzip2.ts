import { assertDescriptorsFree } from '../../base/disk/descriptors.js';
import { checkpoint } from '../../base/work/interrupt.js';
import { lazyLibrary } from '../../base/work/libraries.js';

/*
 * The library compresses only whole buffers. So the input is cut where bzip2 itself would end a block,
 * each piece is compressed alone, and its one block is spliced into a single stream:
 *
 *   "BZh9", blocks (each: 48-bit mark, 32-bit CRC, data), 48-bit end mark, combined CRC, padding
 *
 * Blocks do not end on a byte.
 */
const HEADER = Buffer.from('BZh9');
const BLOCK_CRC_AT = HEADER.length + 6;
const END_MARK = 0x177245385090n;
const TRAILER_BITS = 80;
const LEVEL = 9;
const WORK_FACTOR = 30;
/** bzip2 ends a block once it holds this much. */
const BLOCK_SIZE = 100_000 * LEVEL - 19;
/** It first writes each run of 4 to 255 equal bytes as four of them and a count. */
const SHORTEST_RUN = 4;
const LONGEST_RUN = 255;

interface Library {
  compressBZ2(data: Uint8Array, blockSize: number, workFactor: number): { error: number; output: Uint8Array };
}

const createLibrary = lazyLibrary<() => Library & { then(ready: () => void): void }>('libbzip2-wasm');
/** An instance never lets go of what it was given, so it is replaced after this much. */
const BYTES_PER_INSTANCE = 6 << 20;
let loading: Promise<{ library: Library }> | undefined;
let given = 0;

function load(): Promise<{ library: Library }> {
  return new Promise((resolve) => {
    const events = ['uncaughtException', 'unhandledRejection'];
    const emitter: NodeJS.EventEmitter = process;
    const before = new Set(events.flatMap((event) => emitter.listeners(event)));
    const create = createLibrary();
    assertDescriptorsFree();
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

/** The input of each block. A run goes into a block whole, when the byte after it comes. */
async function* blockInputs(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let waiting: Uint8Array[] = [];
  let filled = 0;
  let byte = -1;
  let run = 0;
  for await (const chunk of chunks) {
    checkpoint();
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      if (chunk[at] === byte && run < LONGEST_RUN) {
        run++;
        continue;
      }
      filled += run < SHORTEST_RUN ? run : SHORTEST_RUN + 1;
      byte = chunk[at];
      run = 1;
      if (filled < BLOCK_SIZE) continue;
      yield Buffer.concat([...waiting, chunk.subarray(start, at)]);
      waiting = [];
      filled = 0;
      start = at;
    }
    waiting.push(chunk.subarray(start));
  }
  if (run > 0) yield Buffer.concat(waiting);
}

/** An instance to compress so many bytes with. It comes in a box, as it has a `then` of its own. */
function instanceFor(bytes: number): Promise<{ library: Library }> {
  if (given > BYTES_PER_INSTANCE) [loading, given] = [undefined, 0];
  given += bytes;
  return (loading ??= load().catch((error: unknown) => {
    loading = undefined;
    throw error;
  }));
}

export async function* bzip2(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  // If it cannot be loaded, that is known before the first byte.
  await instanceFor(0);
  const writer = new BitWriter();
  let combined = 0;
  const block = async (piece: Buffer): Promise<Buffer> => {
    const { library } = await instanceFor(piece.length);
    const { error, output } = library.compressBZ2(piece, LEVEL, WORK_FACTOR);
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
  for await (const piece of blockInputs(chunks)) yield await block(piece);
  // Seven more zero bits push out the last byte, if one was begun.
  yield writer.write(Buffer.from(`${trailer(combined).toString(16)}00`, 'hex'), TRAILER_BITS + 7);
}
