import type { IncomingMessage } from 'node:http';
import { withAddedHeaders } from '../app/added-headers.js';
import { loadSite } from '../app/application.js';
import { LANES, type Exchange } from '../app/exchange.js';
import { failureHeaders, lfsFailure } from '../app/failure.js';
import { handOver } from '../app/handover.js';
import { admit, withHeadersOfSite } from '../app/steps.js';
import { explain, HgwebError, internalError, WrongMethod } from '../base/errors.js';
import type { FullLog, Log } from '../base/log.js';
import { setMemoryBudget } from '../base/memory/ceiling.js';
import { allowGarbage } from '../base/memory/garbage.js';
import { setHeldBudget } from '../base/memory/held.js';
import { useShelf } from '../base/memory/shelf.js';
import { stackOf } from '../base/stack.js';
import { memoryPlanOf, memoryWarning, type MemoryPlan } from '../config/memory.js';
import { acceptsGzip } from '../http/compression.js';
import { isRead, READ_METHODS, textResponse, withHeaders, type Request, type Response } from '../http/message.js';
import { rangeOf } from '../http/preconditions.js';
import { settleChildren } from '../mercurial/children.js';
import { hasStrangers } from '../mercurial/screen.js';
import { Repository } from '../site/repository.js';
import type { SiteSpec } from '../site/site-spec.js';
import type { Site } from '../site/site.js';
import { isRefusal } from '../wire/replies.js';
import { Clones } from './disk-cache/clones.js';
import { DiskCache } from './disk-cache/disk-cache.js';
import { IndexShelf } from './disk-cache/index-shelf.js';
import { RequestReader } from './incoming.js';
import { MemoryWatch } from './memory-watch.js';
import type { Metrics } from './metrics.js';
import { Outflow } from './outflow.js';
import { ResponseCache } from './response-cache.js';
import { robotsResponse } from './robots.js';
import { Pool } from './workers/pool.js';
import { LocalRunner, type Client, type Runner } from './workers/runner.js';

/** No search finds a repository within a folder called `.hg`, so these can clash with none. */
const HEALTH_PATH = '/.hg/health';
const METRICS_PATH = '/.hg/metrics';
const ROBOTS_PATH = '/robots.txt';
const OWN_PATHS = [HEALTH_PATH, METRICS_PATH, ROBOTS_PATH];

interface Surroundings {
  readonly mountPath: string;
  /** The memory that the process may have, if all of the process is ours. */
  readonly container?: number;
}

/** All that a new configuration replaces. */
interface Setup {
  readonly site: Site;
  readonly memory: MemoryPlan;
  readonly reader: RequestReader;
  readonly robots: Response;
  readonly cache: ResponseCache;
  readonly downloads: DiskCache;
  /** Its library is loaded only for a site that shows metrics. */
  readonly Metrics: typeof Metrics | undefined;
}

/** Does all the waiting that a configuration needs, and starts nothing. Throws if it has an error that would stop a server. */
export async function prepare(spec: SiteSpec, { mountPath, container }: Surroundings, log: Log): Promise<Setup> {
  const site = await loadSite(spec, log);
  const { config } = site;
  const memory = memoryPlanOf(config, container);
  const overdrawn = memoryWarning(memory);
  if (overdrawn) log('warn', overdrawn);
  // So that the log says at once if the site's Python extensions refuse its repositories.
  const [first] = hasStrangers(site) ? await site.mounts() : [];
  const outcome = first && (await site.opening(...first)).outcome;
  if (outcome instanceof Repository) await site.screen(outcome);
  return {
    site,
    reader: new RequestReader(config, mountPath, log),
    robots: robotsResponse(config),
    memory,
    cache: new ResponseCache(config, memory.responses),
    downloads: new DiskCache(config, log),
    Metrics: config.get('web.metrics-allow').length > 0 ? (await import('./metrics.js')).Metrics : undefined,
  };
}

/** What stands between a socket and the application: logins, the response cache, the queue. */
export class Host {
  private readonly outflow = new Outflow();
  private metrics: Metrics | undefined;
  private clones: Clones | undefined;
  private memoryWatch: MemoryWatch | undefined;

  private constructor(
    private setup: Setup,
    private readonly runner: Runner,
    private readonly shelf: IndexShelf,
    private readonly surroundings: Surroundings,
    private readonly log: FullLog,
  ) {}

  static async start(spec: SiteSpec, surroundings: Surroundings, log: FullLog): Promise<Host> {
    const setup = await prepare(spec, surroundings, log);
    const { site, memory, downloads } = setup;
    const shelf = new IndexShelf(downloads.folder, memory.indexes);
    const runner: Runner = memory.workers === 0 ? new LocalRunner() : new Pool(site, memory, shelf, log);
    const host = new Host(setup, runner, shelf, surroundings, log);
    await host.adopt(setup);
    return host;
  }

  get site(): Site {
    return this.setup.site;
  }

  get memory(): MemoryPlan {
    return this.setup.memory;
  }

  /** The host and its runner change over in one step, so that no request or timer finds one without the other. */
  private adopt(setup: Setup): Promise<void> {
    if (setup.Metrics) this.metrics ??= new setup.Metrics(this.runner, () => this.setup);
    if (setup !== this.setup) setup.site.succeed(this.site);
    this.setup = setup;
    this.clones?.close();
    const maker = { make: this.make.bind(this), isIdle: () => LANES.every((lane) => this.runner.waiting(lane) === 0) };
    this.clones = setup.downloads.folder.limit > 0 ? new Clones(setup.downloads, maker) : undefined;
    this.divideMemory(setup);
    return this.runner.load(setup.site, setup.memory);
  }

  private divideMemory({ memory, site, cache, downloads }: Setup): void {
    const { runner, shelf } = this;
    setMemoryBudget(memory.total);
    allowGarbage(memory.isLean ? { bytes: 8 << 20, share: 1 / 4 } : undefined);
    setHeldBudget(memory.held);
    shelf.moveTo(downloads.folder, memory.indexes);
    useShelf(shelf);
    this.memoryWatch = new MemoryWatch(memory.total, {
      collect: () => runner.collect(),
      renew: () => runner.renew(),
      scale(share, isShort) {
        runner.scale(share, isShort);
        if (!isShort) return;
        cache.clear();
        site.closeIdle();
      },
    });
  }

  /** If this throws, the old configuration stays in force. */
  async reload(spec: SiteSpec): Promise<void> {
    await this.adopt(await prepare(spec, this.surroundings, this.log));
  }

  /** Waits for the pushes under way until `web.stop-timeout` has passed since `began`, and ends the workers. */
  async close(began = performance.now()): Promise<void> {
    this.clones?.close();
    this.site.mercurial.close();
    await settleChildren(began + this.site.config.get('web.stop-timeout') * 1000);
    await this.runner.close();
    await this.shelf.settled();
  }

  private make(exchange: Exchange, client: Client): Promise<Response> {
    // Extensions hear of a push even if whoever made it has left.
    return handOver(exchange, (ours) => this.runner.run(ours, ours.route.pushed ? { gone: false } : client), client);
  }

  /** An answer from memory, from the disk, or made now. */
  private fetch({ cache, downloads }: Setup, exchange: Exchange, client: Client): Promise<Response> {
    const { route, request, repository } = exchange;
    const { key, download } = route;
    const run = (asking: Client): Promise<Response> => this.make(exchange, asking);
    if (rangeOf(request) !== undefined) return run(client);
    if (download && repository && route.kind === 'wire' && this.clones)
      return this.clones.fetch(exchange, download, repository.layout.store, client);
    const load =
      download && request.method === 'GET'
        ? (asking: Client): Promise<Response> => downloads.fetch(download, asking, run)
        : run;
    return key ? cache.fetch(acceptsGzip(request.headers) ? `${key} gzip` : key, client, load) : load(client);
  }

  /** The answer at one of the host's own paths. */
  private async answerOwn({ reader, robots }: Setup, request: Request, message: IncomingMessage): Promise<Response> {
    if (!isRead(request)) throw new WrongMethod(READ_METHODS);
    if (request.path === ROBOTS_PATH) return robots;
    if (request.path === HEALTH_PATH) return textResponse(200, 'ok');
    if (!this.metrics || !reader.mayReadMetrics(request, message))
      throw new HgwebError('forbidden', 'metrics are open only to web.metrics-allow');
    return this.metrics.report();
  }

  /** For a failure outside the application, which has no page. */
  private plainFailure(thrown: unknown, { config }: Site, { headers }: IncomingMessage): Response {
    const error = thrown instanceof HgwebError ? thrown : internalError();
    if (error !== thrown || error.detail)
      this.log('error', explain(thrown), { stack: error === thrown ? undefined : stackOf(thrown) });
    const closing = error.code === 'body-too-large' ? { connection: 'close' } : undefined;
    const bare = lfsFailure(error, headers as Request['headers']) ?? textResponse(error.status, error.message);
    return { ...withHeaders(bare, { ...failureHeaders(error, config), ...closing }), reason: error.message };
  }

  /** Never throws. `request` is undefined if the message was refused before it became one. */
  async answer(
    message: IncomingMessage,
    url: string,
    client: Client,
  ): Promise<{ request?: Request; response: Response }> {
    const { setup, log } = this;
    const { site, reader } = setup;
    const began = performance.now();
    let request: Request | undefined;
    let admitted: Exchange | undefined;
    let response: Response;
    try {
      request = reader.receive(message, url);
      const user = await reader.identify(request, message);
      if (user !== undefined) request = { ...request, user };
      if (OWN_PATHS.includes(request.path)) {
        const own = await this.answerOwn(setup, request, message);
        return { request, response: await withHeadersOfSite(site, request, log, own) };
      }
      response = await admit(site, request, log, async (exchange) => {
        admitted = exchange;
        const { memoryWatch } = this;
        if (memoryWatch?.hasRoom(exchange.route) === false) await memoryWatch.waitForRoom(exchange.route, client);
        const found = await this.fetch(setup, exchange, client);
        // What waits in a queue was let in long ago.
        if (found.status === 503) memoryWatch?.noteRefusal();
        else memoryWatch?.look();
        return this.outflow.admit(exchange, found, client);
      });
    } catch (thrown) {
      response = this.plainFailure(thrown, site, message);
      if (admitted) response = withAddedHeaders(admitted, response);
      else if (request) response = await withHeadersOfSite(site, request, log, response);
    }
    if (isRefusal(response)) await reader.skipBody(message);
    this.metrics?.record(admitted?.route.lane ?? 'page', response.status, (performance.now() - began) / 1000);
    return { request, response };
  }
}
