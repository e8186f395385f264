import type { Server as HttpsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import Fastify, { type FastifyInstance } from 'fastify';
import { memoryLimit } from '../base/system/container.js';
import { serverConfig, type SiteSpec } from '../site/site-spec.js';
import { warnOfOpenSocket } from './auth/open-socket.js';
import { Connections } from './connections.js';
import { Host } from './host.js';
import { prefixOf } from './incoming.js';
import { listen } from './listen.js';
import type { Logs } from './monitoring/logs.js';
import { refuseOddMethods } from './odd-methods.js';
import { addRoutes, keepUrlEncoded } from './routes.js';
import { readTlsOptions } from './tls.js';

export interface RunningServer {
  readonly host: Host;
  readonly url: string;
  readonly boundTo: string;
  readonly loopbackOnly: boolean;
  /** Reloads the certificate for new connections. If this throws, the old certificate stays in use. */
  renewCertificate(): void;
  /** Stops accepting requests, and waits for those in progress. */
  drain(): Promise<void>;
}

/** No route has a schema. Without these stubs Fastify would load its own compilers, a tenth of our startup time. */
function noSchemas(): never {
  throw new Error('this server compiles no schemas');
}

/** `socket` is the descriptor of a socket that is already listening. */
export async function startServer(spec: SiteSpec, logs: Logs, socket?: number): Promise<RunningServer> {
  const config = serverConfig(spec);
  const tls = readTlsOptions(config);
  const limits = { maxHeaderSize: config.get('web.max-header-size') };
  const host = await Host.start(spec, { mountPath: '', container: memoryLimit(), ownsSockets: true }, logs.log);
  const options = {
    rewriteUrl: keepUrlEncoded,
    connectionTimeout: config.get('web.send-timeout') * 1000,
    exposeHeadRoutes: false,
    // A connection that was accepted just before the stop is still answered, so that a restart loses no request.
    return503OnClosing: false,
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
  };
  const fastify = (
    tls ? Fastify({ ...options, https: { ...tls, ...limits } }) : Fastify({ ...options, http: limits })
  ) as FastifyInstance;
  fastify.server.maxConnections = config.get('web.max-connections');
  refuseOddMethods(fastify.server);
  const connections = new Connections(fastify);
  await addRoutes(fastify, host, logs.observe);
  const otherListeners = await listen(fastify, config, socket);

  const bound = fastify.server.address() as AddressInfo | string;
  if (typeof bound === 'string') warnOfOpenSocket(bound, config, logs.log);
  const renewCertificate = (): void => {
    const renewed = tls && readTlsOptions(host.site.config);
    if (renewed) (fastify.server as HttpsServer).setSecureContext(renewed);
  };
  const drain = async (): Promise<void> => {
    const began = performance.now();
    for (const listener of otherListeners) listener.close();
    await connections.drain(host.site.config.get('web.stop-timeout') * 1000);
    await host.close(began);
  };
  const running = { host, renewCertificate, drain };
  if (typeof bound === 'string') return { ...running, url: `unix:${bound}`, boundTo: bound, loopbackOnly: false };
  const address = bound.family === 'IPv6' ? `[${bound.address}]` : bound.address;
  const name = address === '0.0.0.0' || address === '[::]' ? 'localhost' : address;
  const url = `${tls ? 'https' : 'http'}://${name}:${bound.port}${prefixOf(config)}/`;
  return { ...running, url, boundTo: `${address}:${bound.port}`, loopbackOnly: /^(127\.|\[::1\])/.test(address) };
}
