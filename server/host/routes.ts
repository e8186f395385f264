import fastifyStatic from '@fastify/static';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { METHODS } from 'node:http';
import { pipeline, Readable, type Stream } from 'node:stream';
import { createGzip } from 'node:zlib';
import { HgwebError, internalError } from '../base/errors.js';
import { asBuffer } from '../base/text/bytes.js';
import type { Answer } from '../http/answer.js';
import { acceptsGzip, isText } from '../http/compression.js';
import { isStream, PLAIN_TEXT, type Request } from '../http/message.js';
import { discard } from '../http/streams.js';
import { encodePath } from '../http/url.js';
import type { Host } from './host.js';
import { UNKNOWN_METHOD } from './odd-methods.js';
import { CLIENT_LEFT } from './monitoring/outcome.js';
import { recordOf, type Delivery, type RequestRecord } from './monitoring/record.js';

/** Called once for each request, when it has been answered and its response has been sent or its client has left. */
export type Observer = (record: RequestRecord, request: FastifyRequest) => void;

const LONGEST_REASON = 200;

/**
 * For Fastify's `rewriteUrl` option. Its router rejects a path whose bytes are not UTF-8, which a repository's paths
 * may be. With every % escaped, the router accepts any path.
 */
export function keepUrlEncoded({ url = '/' }: { url?: string }): string {
  return url.replace(/^[^?]*/, (path) => path.replaceAll('%', '%25'));
}

/** Text from @fastify/static is compressed on its way out. */
function compressFile(
  request: FastifyRequest,
  reply: FastifyReply,
  payload: unknown,
  done: (error: null, payload: unknown) => void,
): void {
  const isFile = reply.hasHeader('last-modified') && typeof (payload as Stream | undefined)?.pipe === 'function';
  if (!isFile || reply.statusCode !== 200 || !isText(reply.getHeader('content-type') as string))
    return done(null, payload);
  if (request.method !== 'GET' || !acceptsGzip(request.headers as Request['headers'])) return done(null, payload);
  void reply.header('content-encoding', 'gzip').removeHeader('content-length');
  done(
    null,
    pipeline(payload as Readable, createGzip(), () => undefined),
  );
}

/** Counts the body's bytes in `delivery`, as they are handed to the connection. */
function send(reply: FastifyReply, { status, reason, headers, body, file }: Answer, delivery: Delivery): FastifyReply {
  if (reason) reply.raw.statusMessage = reason.replace(/[^ -~]/g, '?').slice(0, LONGEST_REASON);
  void reply.code(status).headers(headers);
  if (file || isStream(body))
    reply.raw.once('pipe', (source) => source.on('data', (chunk: Uint8Array) => (delivery.bytes += chunk.length)));
  if (file) {
    void discard(body);
    // @fastify/static would apply Range to a HEAD request too.
    if (reply.request.method === 'HEAD') delete reply.request.raw.headers.range;
    return reply.sendFile(encodePath(file.name), file.root, { etag: false });
  }
  if (isStream(body)) return reply.send(Readable.from(body, { objectMode: false }));
  // Given an empty body, Fastify would replace the length that a HEAD must report.
  if (reply.request.method === 'HEAD' || status === 304) return reply.send();
  const bytes = typeof body === 'string' ? Buffer.from(body) : asBuffer(body);
  delivery.bytes = bytes.length;
  return reply.send(bytes);
}

/** Sends every request below the instance's prefix to a host. */
export async function addRoutes(fastify: FastifyInstance, host: Host, observe?: Observer): Promise<void> {
  if (!fastify.hasReplyDecorator('sendFile'))
    await fastify.register(fastifyStatic, { serve: false, cacheControl: false });
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, _payload, done) => done(null));
  fastify.addHook('onSend', compressFile);

  fastify.setErrorHandler((error: Error & { statusCode?: number }, request, reply) => {
    for (const name of Object.keys(reply.getHeaders())) reply.removeHeader(name).raw.removeHeader(name);
    void reply.type(PLAIN_TEXT).header('cache-control', 'no-store');
    const status = error.statusCode ?? 500;
    // Fastify validates the body of a QUERY request, but we do not support that method at all.
    if (status === 400 && request.method === 'QUERY') return reply.code(501).send(UNKNOWN_METHOD);
    return reply.code(status).send(`${status < 500 ? 'the request is malformed' : internalError().message}\n`);
  });

  const handler = async (incoming: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> => {
    const began = performance.now();
    const { raw } = reply;
    const client = new AbortController();
    const { signal } = client;
    const delivery: Delivery = { status: CLIENT_LEFT, ms: 0, bytes: 0, isComplete: false };
    const finished = new Promise<void>((resolve) =>
      raw.once('close', () => {
        if (raw.headersSent) delivery.status = raw.statusCode;
        delivery.ms = performance.now() - began;
        delivery.isComplete = raw.writableFinished;
        if (!delivery.isComplete) client.abort(new HgwebError('interrupted', 'the client has left'));
        resolve();
      }),
    );
    // An idle socket is closed only while the client should be sending or reading, not while we compute the answer.
    raw.on('timeout', () => (raw.headersSent || !incoming.raw.complete) && raw.destroy());
    const { handled, answer } = await host.answer(incoming, { signal, finished });
    // A push goes on after its client has left, so the record waits for the answer as well as for the connection.
    void finished.then(() => {
      if (!host.metrics && !observe) return;
      const record = recordOf(incoming.raw, handled, answer, delivery);
      host.metrics?.count(record, handled);
      observe?.(record, incoming);
    });
    if (signal.aborted) {
      await discard(answer.body);
      return reply.hijack();
    }
    const server = host.site.config.get('web.server-header');
    return send(server ? reply.header('server', server) : reply, answer, delivery);
  };
  // Fastify would send its own 404 for a method that is not registered.
  for (const method of METHODS) if (!fastify.supportedMethods.includes(method)) fastify.addHttpMethod(method);
  for (const url of ['/', '/*']) fastify.route({ method: fastify.supportedMethods, url, handler });
}
