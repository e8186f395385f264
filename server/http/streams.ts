import { pipeline, Readable, type Transform } from 'node:stream';
import { HgwebError } from '../base/errors.js';
import { CHUNK_SIZE } from '../base/streams/chunks.js';
import { asBuffer } from '../base/text/bytes.js';
import { isStream, type Body, type Request } from './message.js';

export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

type ChunkSource = Iterator<Uint8Array> | AsyncIterator<Uint8Array>;

/** Takes chunks until they hold `length` bytes, or the source ends. */
async function readAhead(source: ChunkSource, length: number): Promise<{ first: Uint8Array[]; ended: boolean }> {
  const first: Uint8Array[] = [];
  for (let taken = 0; taken < length;) {
    const next = await source.next();
    if (next.done) return { first, ended: true };
    first.push(next.value);
    taken += next.value.length;
  }
  return { first, ended: false };
}

/** Yields `first`, then the rest of `source`. Closing it closes `source`, even if it was never read. */
function resumed(first: Uint8Array[], source: ChunkSource): AsyncIterableIterator<Uint8Array> {
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    next: async () => (first.length > 0 ? { done: false, value: first.shift() as Uint8Array } : source.next()),
    return: async () => (await source.return?.()) ?? { done: true, value: undefined },
  };
}

/**
 * Reads the start of a stream before the status is sent. A short stream thus becomes plain bytes,
 * and an early failure becomes an error page instead of a cut connection.
 */
export async function begin(chunks: Chunks): Promise<Body> {
  const source = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  const { first, ended } = await readAhead(source, CHUNK_SIZE + 1);
  if (!ended) return resumed(first, source);
  return first.length === 1 ? first[0] : Buffer.concat(first);
}

/** Splits a stream into its first `length` bytes, or as many as it has, and a stream of the rest. */
export async function split(
  body: AsyncIterable<Uint8Array>,
  length: number,
): Promise<[start: Buffer, rest: AsyncIterable<Uint8Array>]> {
  const source = body[Symbol.asyncIterator]();
  const { first } = await readAhead(source, length);
  const bytes = Buffer.concat(first);
  return [bytes.subarray(0, length), resumed(bytes.length > length ? [bytes.subarray(length)] : [], source)];
}

/** Any body as a stream. */
export function asStream(body: Body): AsyncIterable<Uint8Array> {
  if (isStream(body)) return body;
  return resumed([typeof body === 'string' ? Buffer.from(body) : body], [].values());
}

/** Releases a body that will not be sent. */
export async function discard(body: Body): Promise<void> {
  if (isStream(body)) await body[Symbol.asyncIterator]().return?.();
}

/** Reads and discards a request's body, until it ends or fails. */
export async function skipRest(body: Request['body']): Promise<void> {
  const chunks = body?.[Symbol.asyncIterator]();
  try {
    while (chunks && !(await chunks.next()).done);
  } catch {
    // Whether the body is too long or truncated, the response is the same.
  }
}

export interface StreamWatcher {
  /** Called with an error before the reader gets it. */
  readonly failed?: (error: unknown) => void;
  /** Called once, with whether the stream was read to its end. */
  readonly ended?: (whole: boolean) => void;
}

/** The same stream, with callbacks for how it ends. */
export function watched(body: AsyncIterable<Uint8Array>, { failed, ended }: StreamWatcher): AsyncIterable<Uint8Array> {
  const source = body[Symbol.asyncIterator]();
  let open = true;
  const end = (whole: boolean): void => {
    if (open) ended?.(whole);
    open = false;
  };
  return resumed([], {
    async next() {
      try {
        const next = await source.next();
        if (next.done) end(true);
        return next;
      } catch (error) {
        failed?.(error);
        end(false);
        throw error;
      }
    },
    async return() {
      end(false);
      await source.return?.();
      return { done: true, value: undefined };
    },
  });
}

/** The same stream, where each wait for a chunk is passed through a function. */
export function waitingThrough(
  body: AsyncIterable<Uint8Array>,
  wait: (chunk: Promise<IteratorResult<Uint8Array>>) => Promise<IteratorResult<Uint8Array>>,
): AsyncIterable<Uint8Array> {
  const source = body[Symbol.asyncIterator]();
  return resumed([], { next: () => wait(source.next()), return: source.return?.bind(source) });
}

/** Joins small chunks, to spread the overhead of sending each. */
export async function* joined(chunks: Chunks, size = CHUNK_SIZE): AsyncGenerator<Buffer> {
  let waiting: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    waiting.push(chunk);
    length += chunk.length;
    if (length < size) continue;
    yield Buffer.concat(waiting, length);
    waiting = [];
    length = 0;
  }
  if (length > 0) yield Buffer.concat(waiting, length);
}

/** Passes chunks through a zlib stream, with back-pressure. */
export async function* through(chunks: Chunks, transform: Transform): AsyncGenerator<Uint8Array> {
  // A failure on either side destroys the transform, and so reaches the loop below.
  pipeline(Readable.from(chunks, { objectMode: false }), transform, () => undefined);
  yield* transform as AsyncIterable<Uint8Array>;
}

/** Reads a body into memory. Only a request's body needs a `limit`, in bytes. */
export async function readWhole(body: Body, limit = Infinity): Promise<Buffer> {
  if (!isStream(body)) return typeof body === 'string' ? Buffer.from(body) : asBuffer(body);
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    if (length > limit) throw new HgwebError('body-too-large', `this request's body may have at most ${limit} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function readBody(request: Request, limit: number): Promise<Buffer> {
  return readWhole(request.body ?? '', limit);
}
