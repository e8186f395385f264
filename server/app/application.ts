import { logToStandardError, type FullLog, type Log, type LogFields } from '../base/log.js';
import { interruptWhen } from '../base/work/interrupt.js';
import { resources } from '../base/work/resources.js';
import { builtIns } from '../commands/built-ins.js';
import { memoryPlanOf } from '../config/memory.js';
import type { Application } from '../http/message.js';
import { readSiteSpec, type SiteOptions, type SiteSpec } from '../site/site-spec.js';
import { Site } from '../site/site.js';
import type { Next } from './exchange.js';
import { handOver } from './handover.js';
import { admit, answer } from './steps.js';

export function loadSite(spec: SiteSpec, log: Log): Promise<Site> {
  return Site.load(spec, builtIns(), log);
}

/** Answers on the calling thread, and stops the work at `web.deadline`. */
export const answerHere: Next = async (exchange) => {
  const deadline = performance.now() + exchange.site.config.get('web.deadline') * 1000;
  interruptWhen(() => performance.now() > deadline);
  // Once the thread is free, the work is over or waiting, and what runs next is another's.
  const release = setImmediate(() => interruptWhen(undefined));
  try {
    return await answer(exchange);
  } finally {
    clearImmediate(release);
    interruptWhen(undefined);
  }
};

export function localApplication(site: Site, log: FullLog): Application {
  resources().cache.resize(memoryPlanOf(site.config).cache);
  // Nothing is kept on disk here, so no download's dependencies need be followed to its end.
  const onward: Next = (exchange) => answerHere({ ...exchange, route: { ...exchange.route, download: undefined } });
  return (request) => admit(site, request, log, (exchange) => handOver(exchange, onward));
}

export interface ApplicationOptions extends SiteOptions {
  /** Hears of problems. By default they go to standard error. */
  readonly log?: Log;
  /** Hears what extensions log at the level `info`. By default that goes to standard error too. */
  readonly info?: (message: string, fields?: LogFields) => void;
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
  const log: FullLog = (level, message, fields) => {
    if (level !== 'info' && options.log) options.log(level, message, fields);
    else if (level === 'info' && options.info) options.info(message, fields);
    else logToStandardError(level, message, fields);
  };
  return localApplication(await loadSite(readSiteSpec(options), log), log);
}
