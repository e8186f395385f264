import type { FastifyRequest } from 'fastify';
import { loadSite } from '../app/application.js';
import { authenticateAndRoute } from '../app/authenticate.js';
import type { Arrival } from '../app/exchange.js';
import { plainFailure } from '../app/failure.js';
import { respond } from '../app/pipeline.js';
import { route } from '../app/routing/route.js';
import { withAddedHeaders } from '../app/steps/front/add-headers.js';
import { Trace } from '../app/trace.js';
import { HgwebError, WrongMethod } from '../base/errors.js';
import type { FullLog, Log } from '../base/log.js';
import { systemClock, type Clock } from '../base/system/clock.js';
import { measureThreads, memoryPlanOf, memoryWarning, type MemoryPlan, type ThreadSizes } from '../config/memory.js';
import type { Answer } from '../http/answer.js';
import { isRead, READ_METHODS, textResponse, withHeaders, type Request, type Response } from '../http/message.js';
import { hasUnknownExtensions } from '../mercurial/probe.js';
import { Processes } from '../mercurial/processes.js';
import { Runtime } from '../runtime/runtime.js';
import { acceptsPushes } from '../site/permissions.js';
import { Repository } from '../site/repository.js';
import type { SiteSpec } from '../site/site-spec.js';
import { Site } from '../site/site.js';
import { isRefusal } from '../wire/replies.js';
import { WrongPassword } from './auth/htpasswd.js';
import { PasswordChecker } from './auth/password-checker.js';
import { ID_HEADER, RequestReader, type ReaderOptions, type Sender } from './incoming.js';
import type { Metrics } from './monitoring/metrics.js';
import type { Handled } from './monitoring/record.js';
import { robotsResponse } from './robots.js';

/** Repository discovery skips folders called `.hg`, so these paths cannot clash with a repository. */
const OWN_PAGES = new Map([
  ['/.hg/health', 'health'],
  ['/.hg/metrics', 'metrics'],
  ['/robots.txt', 'robots'],
]);

interface HostOptions extends ReaderOptions {
  /** The container's memory limit. Not set for a plugin, which shares its process. */
  readonly container?: number;
  readonly clock?: Clock;
  /** Every request comes straight from a socket. A program that embeds us may also make requests up. */
  readonly ownsSockets?: boolean;
}

/** Everything that is derived from one configuration. */
interface Setup {
  readonly site: Site;
  readonly threadSizes: ThreadSizes;
  readonly memory: MemoryPlan;
  readonly reader: RequestReader;
  readonly robots: Response;
  readonly passwords: PasswordChecker;
  /** Imported only if the site serves metrics, so that other sites do not load prom-client. */
  readonly Metrics: typeof Metrics | undefined;
}

/** Loads a configuration, and starts nothing. Throws if it has an error that would stop a server. */
export async function prepare(spec: SiteSpec, options: HostOptions, log: Log, previous?: Setup): Promise<Setup> {
  const site = await loadSite(spec, log, previous?.site.processes ?? new Processes(options.clock));
  const { config } = site;
  const passwords = previous?.passwords ?? new PasswordChecker(options.clock);
  // Measured only once, as at a reload the measurement would include the caches.
  const threadSizes = previous?.threadSizes ?? measureThreads();
  const memory = memoryPlanOf(config, threadSizes, options.container, previous?.memory.workers);
  const overdrawn = memoryWarning(memory);
  if (overdrawn) log('warn', overdrawn);
  // Probe one repository now, so that the log shows at once if a Python extension makes us refuse repositories.
  const [first] = hasUnknownExtensions(site) ? await site.mounts() : [];
  const outcome = first && (await site.open(...first)).outcome;
  if (outcome instanceof Repository) await site.probe(outcome);
  return {
    site,
    threadSizes,
    memory,
    reader: new RequestReader(config, options, passwords, log),
    robots: robotsResponse(config),
    passwords,
    Metrics: config.get('web.metrics-allow').length > 0 ? (await import('./monitoring/metrics.js')).Metrics : undefined,
  };
}

/** Connects Node's HTTP messages to the pipeline. It identifies users, and answers health, metrics and robots.txt. */
export class Host {
  /** Undefined until a configuration turns the metrics on. */
  metrics: Metrics | undefined;
  private turnBegan: number | undefined;

  private constructor(
    readonly runtime: Runtime,
    private setup: Setup,
    private readonly options: HostOptions,
  ) {
    this.adopt(setup);
  }

  static async start(spec: SiteSpec, options: HostOptions, log: FullLog): Promise<Host> {
    const setup = await prepare(spec, options, log);
    const started: { host?: Host } = {};
    const counting: FullLog = (level, message, fields) => {
      started.host?.metrics?.countEvent(fields?.event);
      log(level, message, fields);
    };
    const runtime = await Runtime.server(setup.site, setup.memory, counting, options.clock ?? systemClock);
    started.host = new Host(runtime, setup, options);
    await started.host.expectFirstPush();
    return started.host;
  }

  get site(): Site {
    return this.runtime.site;
  }

  private adopt(setup: Setup): void {
    this.setup = setup;
    if (setup.Metrics) this.metrics ??= new setup.Metrics(this.runtime);
  }

  /** If this throws, the old configuration stays in force. */
  async reload(spec: SiteSpec): Promise<void> {
    const setup = await prepare(spec, this.options, this.runtime.log, this.setup);
    this.adopt(setup);
    await this.runtime.configure(setup.site, setup.memory);
    await this.expectFirstPush();
  }

  /** Starting Mercurial costs ten times as much as a push, so it starts as soon as a repository is seen to accept them. */
  private expectPushes(site: Site, repository: Repository | undefined): void {
    if (repository && acceptsPushes(repository.config)) site.mercurial.keepReady(repository, this.runtime.log);
  }

  /** Reading every repository's settings would slow the start of a large site, so requests must find the others. */
  private async expectFirstPush(): Promise<void> {
    const { site } = this;
    const [first] = await site.mounts();
    // A request for the repository will report why it cannot be opened.
    const opened = first && (await site.open(...first).catch(() => undefined));
    if (opened?.outcome instanceof Repository) this.expectPushes(site, opened.outcome);
  }

  /** Waits for the pushes in progress until `web.stop-timeout` has passed since `began`, and stops the threads. */
  async close(began = performance.now()): Promise<void> {
    await this.runtime.close(began + this.site.config.get('web.stop-timeout') * 1000 - performance.now());
    await this.setup.passwords.close();
  }

  /** The requests that are read in one turn of the event loop were all sent before it, so they can share stat() calls. */
  private sentBy(): number {
    const now = this.runtime.resources.clock.now();
    if (!this.options.ownsSockets) return now;
    if (this.turnBegan === undefined) setImmediate(() => (this.turnBegan = undefined));
    return (this.turnBegan ??= now);
  }

  private async answerOwn(page: string, request: Request, sender: Sender): Promise<Response> {
    const { reader, robots } = this.setup;
    if (!isRead(request)) throw new WrongMethod(READ_METHODS);
    if (page === 'robots') return robots;
    if (page === 'health') return textResponse(200, 'ok');
    if (!this.metrics || !reader.mayReadMetrics(sender))
      throw new HgwebError('forbidden', 'metrics are open only to web.metrics-allow');
    return this.metrics.report();
  }

  /**
   * The answer to a request that the pipeline must not see, such as one with a wrong password. It is routed all the
   * same, so that the log can say what it asked for, and the site's extensions can add their headers.
   */
  private async refuse(thrown: unknown, request: Request, handled: Handled): Promise<Answer> {
    const { runtime } = this;
    if (thrown instanceof WrongPassword) handled.login = thrown.login;
    handled.exchange = await route({ runtime, request });
    return withAddedHeaders(handled.exchange, plainFailure(thrown, this.site, request, runtime.log));
  }

  private async answerRequest(
    received: Request,
    incoming: FastifyRequest,
    sender: Sender,
    handled: Handled,
    arrival: Omit<Arrival, 'request'>,
  ): Promise<Answer> {
    const { reader } = this.setup;
    let request = received;
    try {
      reader.assertBodyFits(request);
      const ownPage = OWN_PAGES.get(request.path);
      const user = ownPage ? undefined : await reader.namedUser(incoming);
      if (user !== undefined) request = { ...request, user };
      const checkPassword = (): Promise<string | undefined> => reader.userFromPassword(received);
      if (!ownPage) {
        handled.exchange = await authenticateAndRoute({ ...arrival, request }, checkPassword);
        ({ request } = handled.exchange);
        handled.user = request.user;
        if (handled.exchange.route.kind === 'wire')
          this.expectPushes(handled.exchange.site, handled.exchange.repository);
        return await respond(handled.exchange);
      }

      // No extension or embedding program is asked, so a health check works while the service behind a login is down.
      handled.user = reader.userFromProxy(incoming.raw) ?? (await checkPassword());
      const response = await this.answerOwn(ownPage, request, sender);
      handled.ownPage = ownPage;
      if (this.site.table.headerLists.length === 0) return response;
      return withAddedHeaders(await route({ runtime: this.runtime, request }), response);
    } catch (thrown) {
      return this.refuse(thrown, request, handled);
    }
  }

  /** Never throws. */
  async answer(
    incoming: FastifyRequest,
    { signal, finished }: Pick<Arrival, 'signal' | 'finished'>,
  ): Promise<{ handled: Handled; answer: Answer }> {
    const { runtime } = this;
    const { reader } = this.setup;
    const [began, sentBy, trace] = [performance.now(), this.sentBy(), new Trace()];
    const message = incoming.raw;
    const sender = reader.senderOf(incoming);
    const { id } = sender;
    const handled: Handled = { id, address: sender.connection.address, trace, answerMs: 0 };
    let answer: Answer;
    try {
      const request = reader.receive(message, incoming.originalUrl, sender);
      answer = await this.answerRequest(request, incoming, sender, handled, {
        runtime,
        signal,
        finished,
        sentBy,
        trace,
      });
    } catch (thrown) {
      const headers = message.headers as Request['headers'];
      answer = plainFailure(thrown, this.site, { headers, id }, runtime.log);
    }
    if (isRefusal(answer)) await reader.skipBody(message);
    // Only here, as a proxy may cache any other response, and would then repeat its id.
    if (answer.status >= 400 && !answer.headers[ID_HEADER]) answer = withHeaders(answer, { [ID_HEADER]: id });
    handled.answerMs = performance.now() - began;
    return { handled, answer };
  }
}
