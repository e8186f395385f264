import { once } from 'node:events';
import { chmodSync, rmSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { statIfPresent } from '../base/disk/files.js';
import { explain, HgwebError, systemCode } from '../base/errors.js';
import { IS_WINDOWS } from '../base/system/environment.js';
import type { Config } from '../config/config.js';
import { pathOfSocket } from './systemd.js';

/** Who may connect is for the socket's folder to say, as a proxy runs as another user. */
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
  // A Unix socket is known by having a path for its address.
  const path = pathOfSocket(fd) ?? `descriptor ${fd}`;
  server.address = () => path;
}

/** The configured address: a Unix socket, or else a host and a port. */
function addressOf(config: Config): { path: string; host: string; port: number } {
  const host = config.get('web.address') || (config.get('web.ipv6') ? '::1' : '127.0.0.1');
  return { path: config.get('web.socket'), host, port: config.get('web.port') };
}

function cannotListen(error: unknown, place: string): string {
  return `cannot listen on ${place}: ${LISTEN_ERRORS[systemCode(error) ?? ''] ?? explain(error)}`;
}

/** `given` is a socket that listens already. It takes the place of the configured address. */
export async function listen(fastify: FastifyInstance, config: Config, given: number | undefined): Promise<void> {
  const { path, host, port } = addressOf(config);
  try {
    if (given !== undefined) await onDescriptor(fastify, given);
    else if (path) await onUnixSocket(fastify, path);
    else await fastify.listen({ host, port });
  } catch (error) {
    await fastify.close();
    const place = given === undefined ? path || `${host} port ${port}` : "systemd's socket";
    throw new HgwebError('bad-config', cannotListen(error, place));
  }
}

/**
 * Binds the configured address for a moment, and says what stands in the way. A server that is about to be replaced may
 * hold it, and a service manager may grant a low port or make a socket's folder, so those are no errors.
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
