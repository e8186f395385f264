import { createGzip, gzipSync } from 'node:zlib';
import { negotiate } from '@fastify/accept-negotiator';
import { expectWork } from '../base/work/interrupt.js';
import type { Answer } from './answer.js';
import { isStream, varyingAlso, withHeaders, type Request } from './message.js';
import { through } from './streams.js';

/** Higher levels save a few percent more, for several times the CPU of making the page. */
const LEVEL = 3;
const WORTH_COMPRESSING = 1024;
/** How many bytes are compressed for one unit of work. */
const PACKED_AT_ONCE = 2;

export function acceptsGzip(headers: Request['headers']): boolean {
  return negotiate(headers['accept-encoding']?.toLowerCase() ?? '', ['gzip', 'identity']) === 'gzip';
}

export function isText(type: string | undefined): boolean {
  return /^text\/|^application\/json|[/+]xml\b/.test(type ?? '');
}

/** Whether a response depends on Accept-Encoding. A download is never compressed, so that Range works. */
export function isNegotiated({ headers, file }: Answer): boolean {
  const isFixed = file || headers['content-length'] || headers['content-range'] || headers['content-encoding'];
  return !isFixed && isText(headers['content-type']);
}

/** Compresses text for a client that accepts gzip. */
export function compressed(request: Request, response: Answer): Answer {
  if (!isNegotiated(response)) return response;
  const { body, headers } = response;
  const vary = varyingAlso(headers.vary, 'Accept-Encoding');
  if (!acceptsGzip(request.headers) || (!isStream(body) && body.length < WORTH_COMPRESSING))
    return withHeaders(response, { vary });
  if (!isStream(body)) expectWork(body.length / PACKED_AT_ONCE);
  const packed = isStream(body) ? through(body, createGzip({ level: LEVEL })) : gzipSync(body, { level: LEVEL });
  return withHeaders({ ...response, body: packed }, { vary, 'content-encoding': 'gzip' });
}
