import type { Body, Request, Response } from '../../http/message.js';
import { asStream, discard, split } from '../../http/streams.js';
import { MAGIC, partHeader, uint32 } from '../bundle2.js';
import { requestFor, takeArguments } from '../calls.js';
import { engineName, NEGOTIATED_TYPE } from '../replies.js';
import { FRAME_HEADER_BYTES, isJoinable, rawBlocks, RESET_ZEROS, resetBlocks } from '../zstd-stream.js';

/*
 * With evolve or topic, only Mercurial can make the parts that follow a changegroup, such as markers and phases. So we
 * pass it the client's request with `cg=0`, and get a bundle of just those parts. Markers can take many megabytes, so
 * that bundle is appended as it comes, still compressed.
 *
 * A bundle starts with "HG20" and a 32-bit zero. To hide those, we open an advisory part, which clients skip. Its
 * payload ends with "HG20", and the zero ends the part. Before that, it has the zeros that reset zstd's state.
 */
/** The compressions whose output can be joined from pieces. */
export type SpliceEngine = 'zstd' | 'none';

const PADDING = 'hgweb-ts:padding';

/** The same `getbundle`, for everything but the changegroup. */
export async function withoutChangegroup(request: Request): Promise<Request> {
  const [args, bare] = await takeArguments(request);
  return requestFor(bare, 'getbundle', new Map([...args, ['cg', '0']]));
}

/** The bytes between the end of our changegroup's part and Mercurial's bundle. */
export function padding(engine: SpliceEngine): Buffer {
  const opening = Buffer.concat([partHeader({ type: PADDING }, 1), uint32(RESET_ZEROS + MAGIC.length)]);
  return Buffer.concat(
    engine === 'zstd' ? [...rawBlocks(opening), resetBlocks()] : [opening, Buffer.alloc(RESET_ZEROS)],
  );
}

/** Mercurial's bundle, to follow `padding`. Undefined if it is an error, or is compressed in another way than ours. */
export async function trailerOf({ status, headers, body }: Response, engine: SpliceEngine): Promise<Body | undefined> {
  const name = engineName(engine);
  const [start, rest] = await split(asStream(body), name.length + (engine === 'zstd' ? FRAME_HEADER_BYTES : 0));
  const isBundle = status === 200 && headers['content-type'] === NEGOTIATED_TYPE;
  const isSameEngine = start.subarray(0, name.length).equals(name);
  if (isBundle && isSameEngine && (engine === 'none' || isJoinable(start.subarray(name.length)))) return rest;
  await discard(rest);
  return undefined;
}
