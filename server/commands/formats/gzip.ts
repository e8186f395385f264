import { crc32 } from 'node:zlib';
import { deflated } from '../../base/streams/deflate.js';
import { u32, u8 } from './fields.js';

/* RFC 1952, with the values that Python writes: no name, the best compression, an unknown system. */
const MAGIC = '\x1f\x8b';
const DEFLATED = 8;
const NO_FLAGS = 0;
const BEST_COMPRESSION = 2;
const UNKNOWN_SYSTEM = 255;
const LEVEL = 9;

export async function* gzip(chunks: AsyncIterable<Uint8Array>, time: number): AsyncGenerator<Uint8Array> {
  let checksum = 0;
  let size = 0;
  async function* summed(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      checksum = crc32(chunk, checksum);
      size += chunk.length;
      yield chunk;
    }
  }
  yield Buffer.from(
    MAGIC + u8(DEFLATED) + u8(NO_FLAGS) + u32(time >>> 0) + u8(BEST_COMPRESSION) + u8(UNKNOWN_SYSTEM),
    'latin1',
  );
  yield* deflated(summed(), LEVEL);
  yield Buffer.from(u32(checksum) + u32(size % 2 ** 32), 'latin1');
}
