import { setCacheBudget } from '../base/cache.js';
import { interruptWhen } from '../base/interrupt.js';
import { printable } from '../base/text.js';
import { builtIns } from '../commands/built-ins.js';
import { dispatcher } from './dispatch.js';
import type { Application, Log } from '../http/message.js';
import { readSiteSpec, type SiteOptions, type SiteSpec } from '../site/site-spec.js';
import { Site } from '../site/site.js';
import { wireProtocol } from '../wire/protocol.js';

export function loadSite(spec: SiteSpec, log: Log): Promise<Site> {
  return Site.load(spec, builtIns(), log);
}

export function applicationOf(site: Site, log: Log): Application {
  return dispatcher(site, wireProtocol, log);
}

/** The application for the calling thread, which stops a request's work at `web.deadline`. */
export function localApplication(site: Site, log: Log): Application {
  const application = applicationOf(site, log);
  setCacheBudget(site.config.get('web.cache-size'));
  return async (request) => {
    const deadline = performance.now() + site.config.get('web.deadline') * 1000;
    interruptWhen(() => performance.now() > deadline);
    // Once the thread is free, the work is over or waiting, and what runs next is another's.
    const release = setImmediate(() => interruptWhen(undefined));
    try {
      return await application(request);
    } finally {
      clearImmediate(release);
      interruptWhen(undefined);
    }
  };
}

export const logToStandardError: Log = (level, message, fields) => {
  process.stderr.write(`hgweb: ${level}: ${printable(message)}${fields ? ` ${JSON.stringify(fields)}` : ''}\n`);
};

export interface ApplicationOptions extends SiteOptions {
  /** Hears of problems. By default they go to standard error. */
  readonly log?: Log;
}

/**
 * The server as a function. It runs on the calling thread, and has no response cache or login.
 *
 * @example
 * const application = await createApplication({ repository: '/srv/hg/project' });
 * const response = await application({
 *   method: 'GET', origin: 'https://hg.example.org', prefix: '', path: '/json-log', query: '',
 *   headers: {}, remoteAddress: '192.0.2.1', secure: true,
 * });
 */
export async function createApplication(options: ApplicationOptions): Promise<Application> {
  const log = options.log ?? logToStandardError;
  return localApplication(await loadSite(readSiteSpec(options), log), log);
}
