import type { IncomingMessage } from 'node:http';
import { Server as NetServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';

/** How long a stopping server waits for the first request on a connection that it has accepted. */
const FIRST_REQUEST_MS = 2000;
const POLL_MS = 50;

function track(sockets: Set<Socket>, socket: Socket): void {
  if (sockets.has(socket) || socket.destroyed) return;
  sockets.add(socket);
  socket.once('close', () => sockets.delete(socket));
}

/**
 * Tracks a server's connections, so that it can stop without losing a request.
 *
 * A connection that has sent nothing may be a client whose request is on its way, or a browser's spare that will stay
 * silent. Node's `close()` is wrong for one or the other: Node 26 resets the first, and Node 20 waits for the second.
 */
export class Connections {
  private readonly accepted = new Set<Socket>();
  /** Sockets that have carried a request. With TLS they wrap the accepted sockets, so only the counts compare. */
  private readonly used = new Set<Socket>();

  constructor(private readonly fastify: FastifyInstance) {
    fastify.server.on('connection', (socket: Socket) => track(this.accepted, socket));
    fastify.server.prependListener('request', ({ socket }: IncomingMessage) => track(this.used, socket));
  }

  /** Stops listening, and waits up to `timeoutMs` for the requests in progress. Then it closes every connection. */
  async drain(timeoutMs: number): Promise<void> {
    const { fastify, accepted, used } = this;
    const began = performance.now();
    const isWithin = (ms: number): boolean => performance.now() - began < Math.min(ms, timeoutMs);

    // Unlike the HTTP server's `close()`, this leaves every connection open.
    NetServer.prototype.close.call(fastify.server);
    while (accepted.size > used.size && isWithin(FIRST_REQUEST_MS)) await sleep(POLL_MS);

    // From here on, Fastify sends `Connection: close`. Its promise would wait for the silent connections too.
    fastify.close().catch(() => undefined);
    fastify.server.closeIdleConnections();
    while (used.size > 0 && isWithin(timeoutMs)) {
      await sleep(POLL_MS);
      fastify.server.closeIdleConnections();
    }
    fastify.server.closeAllConnections();
    for (const socket of accepted) socket.destroy();
  }
}
