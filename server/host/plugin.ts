import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { SiteOptions } from '../site/site-spec.js';

export interface PluginOptions extends SiteOptions {
  /** Returns the name of your program's logged-in user, if there is one. Throwing refuses the request. */
  readonly user?: (request: FastifyRequest) => string | undefined | Promise<string | undefined>;
}

declare module 'fastify' {
  interface FastifyInstance {
    readonly hgweb: {
      /** Reads the configuration again, as SIGHUP does for `hgweb serve`. If it rejects, the old one stays in force. */
      reload(): Promise<void>;
    };
  }
}

/**
 * The server as a Fastify plugin, with its workers, response cache and logins.
 *
 * @example await fastify.register(hgwebPlugin, { prefix: '/hg', webConf: '/etc/hgweb.config' });
 */
export async function hgwebPlugin(fastify: FastifyInstance, options: PluginOptions): Promise<void> {
  // Imported lazily: extensions import the public API in every worker, and no worker needs Fastify.
  const { embed } = await import('./embedded.js');
  await embed(fastify, options);
}

// Fastify then passes the caller's own instance, which must get the decorator. The routes have a scope of their own.
Object.assign(hgwebPlugin, { [Symbol.for('skip-override')]: true });
