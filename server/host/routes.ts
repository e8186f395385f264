import { METHODS } from 'node:http';
import { pipeline, Readable, type Stream } from 'node:stream';
import { createGzip } from 'node:zlib';
import fastifyStatic from '@fastify/static';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { HgwebError, internalError } from '../base/errors.js';
import { asBuffer } from '../base/text/bytes.js';
import type { Answer } from '../http/answer.js';
import { acceptsGzip, isText } from '../http/compression.js';
import { isStream, PLAIN_TEXT, type Request } from '../http/message.js';
import { discard } from '../http/streams.js';
import { encodePath } from '../http/url.js';
import type { Host } from './host.js';
import { UNKNOWN_METHOD } from './odd-methods.js';

/** Called for each request when its response has been sent or its client has left. */
export type Observer = (exchange: { request: Request | undefined; reply: FastifyReply; milliseconds: number }) => void;

const LONGEST_REASON = 200;
/** The reason of every abort. Creating an error for each request would cost its stack trace. */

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

function send(reply: FastifyReply, { status, reason, headers, body, file }: Answer): FastifyReply {
  if (reason) reply.raw.statusMessage = reason.replace(/[^ -~]/g, '?').slice(0, LONGEST_REASON);
  void reply.code(status).headers(headers);
  if (file) {
    void discard(body);
    // @fastify/static would apply Range to a HEAD request too.
    if (reply.request.method === 'HEAD') delete reply.request.raw.headers.range;
    return reply.sendFile(encodePath(file.name), file.root, { etag: false });
  }
  if (isStream(body)) return reply.send(Readable.from(body, { objectMode: false }));
  // Given an empty body, Fastify would replace the length that a HEAD must report.
  if (reply.request.method === 'HEAD' || status === 304) return reply.send();
  return reply.send(typeof body === 'string' ? Buffer.from(body) : asBuffer(body));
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

    const client = new AbortController();
    const { signal } = client;
    let request: Request | undefined = undefined;
    const finished = new Promise<void>((resolve) =>
      reply.raw.once('close', () => {
        if (!reply.raw.writableFinished) client.abort(new HgwebError('interrupted', 'the client has left'));
        resolve();
        observe?.({ request, reply, milliseconds: performance.now() - began });
      }),
    );
    // An idle socket is closed only while the client should be sending or reading, not while we compute the answer.
    reply.raw.on('timeout', () => (reply.raw.headersSent || !incoming.raw.complete) && reply.raw.destroy());
    const handled = await host.answer(incoming.raw, incoming.originalUrl, { signal, finished });
    ({ request } = handled);
    if (signal.aborted) {
      await discard(handled.answer.body);
      return reply.hijack();
    }
    const server = host.site.config.get('web.server-header');
    return send(server ? reply.header('server', server) : reply, handled.answer);
  };
  // Fastify would send its own 404 for a method that is not registered.
  for (const method of METHODS) if (!fastify.supportedMethods.includes(method)) fastify.addHttpMethod(method);
  for (const url of ['/', '/*']) fastify.route({ method: fastify.supportedMethods, url, handler });
}
