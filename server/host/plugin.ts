import type { FastifyInstance } from 'fastify';
import type { FullLog } from '../base/log.js';
import { readSiteSpec, type SiteOptions } from '../site/site-spec.js';

/**
 * The server as a Fastify plugin, with its workers, response cache and logins.
 *
 * @example await fastify.register(hgwebPlugin, { prefix: '/hg', webConf: '/etc/hgweb.config' });
 */
export async function hgwebPlugin(fastify: FastifyInstance, options: SiteOptions): Promise<void> {
  // Imported lazily: extensions import the public API in every worker, and no worker needs Fastify.
  const [{ Host }, { addRoutes }] = await Promise.all([import('./host.js'), import('./routes.js')]);
  const log: FullLog = (level, message, fields) => fastify.log[level](fields ?? {}, message);
  const host = await Host.start(readSiteSpec(options), { mountPath: fastify.prefix, clock: options.clock }, log);
  fastify.addHook('onClose', () => host.close());
  await addRoutes(fastify, host);
}
