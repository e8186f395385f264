import type * as Pako from 'pako';
import { EMPTY } from './bytes.js';
import { checkpoint } from './interrupt.js';
import { lazyLibrary } from './libraries.js';

/** Node's zlib is a fork that compresses to other bytes than Mercurial's, and cannot stream without waiting. */
export const pako = lazyLibrary<typeof Pako>('pako');

/** zlib's raw deflate stream of some chunks, to the byte. */
export async function* deflated(chunks: AsyncIterable<Uint8Array>, level: number): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  const deflater = new (pako().Deflate)({ level, raw: true, legacyHash: true });
  deflater.onData = (bytes) => void output.push(bytes);
  for await (const chunk of chunks) {
    checkpoint();
    deflater.push(chunk, false);
    yield* output.splice(0);
  }
  deflater.push(EMPTY, true);
  if (deflater.err) throw new Error(`deflate failed: ${deflater.msg}`);
  yield* output;
}
