import { logToStandardError, type FullLog, type Log, type LogFields } from '../base/log.js';
import type { Clock } from '../base/system/clock.js';
import { Resources } from '../base/work/resources.js';
import { builtIns } from '../commands/built-ins.js';
import { measureThreads, memoryPlanOf } from '../config/memory.js';
import type { Application } from '../http/message.js';
import { Processes } from '../mercurial/processes.js';
import { Runtime } from '../runtime/runtime.js';
import { readSiteSpec, type SiteOptions, type SiteSpec } from '../site/site-spec.js';
import { Site } from '../site/site.js';
import { handle } from './pipeline.js';

/** Pass the `processes` of the runtime that will serve the site, if that runtime exists already. */
export function loadSite(spec: SiteSpec, log: Log, processes = new Processes()): Promise<Site> {
  return Site.load(spec, builtIns(), log, processes);
}

/** A runtime with no workers, for a site that does not use our HTTP server. `web.memory` only sizes its cache. */
export function localRuntime(site: Site, log: FullLog, clock?: Clock): Runtime {
  const memory = memoryPlanOf(site.config, measureThreads());
  const resources = new Resources(clock);
  resources.cache.resize(memory.cache);
  return Runtime.local(site, memory, resources, log);
}

export function applicationOf(runtime: Runtime): Application {
  return (request) => handle({ runtime, request, sentBy: runtime.resources.clock.now() });
}

export interface ApplicationOptions extends SiteOptions {
  /** Receives warnings and errors. By default they go to standard error. */
  readonly log?: Log;
  /** Receives what extensions log at the level `info`. By default that goes to standard error too. */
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
  const { clock } = options;
  return applicationOf(localRuntime(await loadSite(readSiteSpec(options), log, new Processes(clock)), log, clock));
}
