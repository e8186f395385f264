import { createDeflate } from 'node:zlib';
import type { HgwebError, Reason } from '../base/errors.js';
import { batched, CHUNK_SIZE } from '../base/streams/chunks.js';
import { toBytes } from '../base/text/bytes.js';
import { expectWork } from '../base/work/interrupt.js';
import type { Config } from '../config/config.js';
import type { Answer } from '../http/answer.js';
import type { Body, Request, Response } from '../http/message.js';
import { begin, through, type Chunks } from '../http/streams.js';
import type { WireAnswer } from '../registrar/web.js';
import { spreadHeader } from './arguments.js';
import { zstdStream } from './zstd-stream.js';

export const MEDIA_TYPE = 'application/mercurial-0.1';
/** Its body starts with the name of the compression, after a length byte. */
export const NEGOTIATED_TYPE = 'application/mercurial-0.2';
export const ERROR_TYPE = 'application/hg-error';

export function reply(body: Body, type = MEDIA_TYPE): Response {
  return {
    status: 200,
    headers: { 'content-type': type, 'cache-control': 'private, no-store' },
    body: typeof body === 'string' ? toBytes(body) : body,
  };
}

/** A wire command's answer as it is sent. */
export function replyOf(answer: WireAnswer): Response {
  return typeof answer === 'string' ? reply(answer) : answer;
}

/** A message that the client prints before it gives up. */
export function errorReply(message: string, refusal: Reason): Answer {
  return { ...reply(`${message}\n`, ERROR_TYPE), refusal, error: message };
}

/** How a refusal reaches the client: as a status, and as the result of a push. */
export function failureReply({ status, message }: HgwebError): Response {
  return { ...reply(`0\n${message}\n`), status };
}

/** Such an answer waits for the end of its request's body. A 413 does not, as that is more than we would read. */
export function isRefusal({ status, headers }: Response): boolean {
  return (status >= 400 && status !== 413) || headers['content-type'] === ERROR_TYPE;
}

const ENGINES: Record<string, (chunks: Iterable<Buffer>, config: Config) => Chunks> = {
  zstd: (chunks, config) => zstdStream(chunks, config.get('server.zstdlevel')),
  zlib: (chunks, config) =>
    through(chunks, createDeflate({ level: Math.min(9, config.get('server.zliblevel')), chunkSize: CHUNK_SIZE })),
  none: (chunks) => chunks,
};

export function offeredEngines(config: Config): string[] {
  return config.get('server.compressionengines').filter((name) => Object.hasOwn(ENGINES, name));
}

export function engineName(engine: string): Buffer {
  return Buffer.concat([Buffer.of(engine.length), Buffer.from(engine)]);
}

async function* named(engine: string, chunks: Chunks): AsyncGenerator<Uint8Array> {
  yield engineName(engine);
  for await (const chunk of chunks) if (chunk.length > 0) yield chunk;
}

/** The best compression that both sides know. Undefined for an old client, which knows only zlib and is not told. */
export function chooseEngine(request: Request, config: Config, compressible = true): string | undefined {
  const theirs = spreadHeader(request, 'x-hgproto').split(' ');
  const accepted = theirs
    .find((word) => word.startsWith('comp='))
    ?.slice('comp='.length)
    .split(',') ?? ['zlib', 'none'];
  const best = compressible ? offeredEngines(config).find((name) => accepted.includes(name)) : 'none';
  return theirs.includes('0.2') ? best : undefined;
}

export interface Bundle {
  readonly pieces: Iterable<Buffer>;
  /** False for store files, which are compressed already, and for a few bytes. */
  readonly compressible: boolean;
  /** Its pieces are chunks already, of a few milliseconds' work each. */
  readonly hasQuickChunks?: boolean;
}

export async function bundleReply(bundle: Bundle, request: Request, config: Config): Promise<Answer> {
  const engine = chooseEngine(request, config, bundle.compressible);
  // Node's zlib works on another thread, and no slice would bound what follows the wait.
  if ((engine ?? 'zlib') === 'zlib') expectWork(Infinity);
  const chunks = ENGINES[engine ?? 'zlib'](bundle.hasQuickChunks ? bundle.pieces : batched(bundle.pieces), config);
  if (!engine) return reply(await begin(chunks));
  return { ...reply(await begin(named(engine, chunks)), NEGOTIATED_TYPE), hasQuickChunks: bundle.hasQuickChunks };
}
