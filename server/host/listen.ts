import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { chmodSync, rmSync, statSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Server } from 'node:net';
import { dirname } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { statIfPresent } from '../base/disk/files.js';
import { explain, HgwebError, systemCode } from '../base/errors.js';
import { IS_WINDOWS } from '../base/system/environment.js';
import type { Config } from '../config/config.js';
import { pathOfSocket } from './systemd.js';

/** The proxy runs as another user, so the permissions of the socket's folder decide who may connect. */
const SOCKET_MODE = 0o666;
const LISTEN_ERRORS: Record<string, string> = {
  EADDRINUSE: 'it is already in use',
  EACCES: 'permission denied',
  ENOENT: 'its folder does not exist',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'no such host',
  EAI_AGAIN: 'no such host',
};

/** Removes a socket that an earlier server left behind, but not one that is in use. */
async function removeStaleSocket(path: string): Promise<void> {
  if (!statIfPresent(path)?.isSocket()) return;
  const probe = connect(path);
  await once(probe, 'connect').catch(() => rmSync(path));
  probe.destroy();
}

function assertPlaceForSocket(path: string): void {
  if (IS_WINDOWS) throw new Error('Node has no Unix sockets on Windows; use web.port');
  // Node would report a missing folder as EACCES.
  statSync(dirname(path));
}

async function onUnixSocket(fastify: FastifyInstance, path: string): Promise<void> {
  assertPlaceForSocket(path);
  await removeStaleSocket(path);
  await fastify.listen({ path });
  chmodSync(path, SOCKET_MODE);
}

async function onDescriptor(fastify: FastifyInstance, fd: number): Promise<void> {
  const { server } = fastify;
  await fastify.ready();
  await once(server.listen({ fd }), 'listening');
  if (server.address()) return;
  // Other code recognises a Unix socket by a path as its address, which Node omits for an inherited socket.
  const path = pathOfSocket(fd) ?? `descriptor ${fd}`;
  server.address = () => path;
}

/** Listens on one more address, and passes its connections to `main`. An address that cannot be bound is left out. */
async function alsoListen(main: Server, host: string): Promise<Server | undefined> {
  // These are the options that Node's HTTP server gives its own sockets.
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => main.emit('connection', socket));
  server.maxConnections = main.maxConnections;
  server.listen({ host, port: (main.address() as AddressInfo).port });
  return once(server, 'listening').then(
    () => server,
    () => undefined,
  );
}

/**
 * `localhost` usually has two addresses. Given that name, Fastify would start a second HTTP server, which would have
 * none of our limits, would keep an old certificate, and would lose its requests at a stop.
 */
async function onHost(fastify: FastifyInstance, host: string, port: number): Promise<Server[]> {
  const addresses = host === 'localhost' ? (await lookup(host, { all: true })).map(({ address }) => address) : [host];
  await fastify.listen({ host: addresses[0], port });
  const others = await Promise.all(addresses.slice(1).map((address) => alsoListen(fastify.server, address)));
  return others.filter((server) => server !== undefined);
}

/** The configured address: a Unix socket, or else a host and a port. */
function addressOf(config: Config): { path: string; host: string; port: number } {
  const host = config.get('web.address') || (config.get('web.ipv6') ? '::1' : '127.0.0.1');
  return { path: config.get('web.socket'), host, port: config.get('web.port') };
}

function cannotListen(error: unknown, place: string): string {
  return `cannot listen on ${place}: ${LISTEN_ERRORS[systemCode(error) ?? ''] ?? explain(error)}`;
}

/**
 * `given` is the descriptor of a listening socket, which replaces the configured address. Returns the listeners other
 * than Fastify's own, which the caller must close.
 */
export async function listen(fastify: FastifyInstance, config: Config, given: number | undefined): Promise<Server[]> {
  const { path, host, port } = addressOf(config);
  try {
    if (given !== undefined) await onDescriptor(fastify, given);
    else if (path) await onUnixSocket(fastify, path);
    else return await onHost(fastify, host, port);
    return [];
  } catch (error) {
    await fastify.close();
    const place = given === undefined ? path || `${host} port ${port}` : "systemd's socket";
    throw new HgwebError('bad-config', cannotListen(error, place));
  }
}

/**
 * Binds the configured address briefly, and reports any problem. A server that is about to be replaced may hold the
 * address, and a service manager may grant a low port or create a socket's folder, so those cases are not errors.
 */
export async function tryListening(
  config: Config,
): Promise<[level: 'note' | 'warn' | 'error', problem: string] | undefined> {
  const { path, host, port } = addressOf(config);
  const server = createServer((socket) => socket.destroy());
  try {
    if (path) assertPlaceForSocket(path);
    // `serve` removes a stale socket, and one in use is the running server's.
    if (path && statIfPresent(path)?.isSocket()) return undefined;
    await once(server.listen(path ? { path } : { host, port }), 'listening');
    await once(server.close(), 'close');
    return undefined;
  } catch (error) {
    const problem = cannotListen(error, path || `${host} port ${port}`);
    const code = systemCode(error);
    if (code === 'EADDRINUSE' && !path) return ['note', `${problem}; stop that server first, or choose another port`];
    return code === 'EACCES' || code === 'ENOENT'
      ? ['warn', `${problem}, unless the service manager provides for that`]
      : ['error', problem];
  }
}
