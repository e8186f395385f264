import type { FastifyInstance, FastifyRequest } from 'fastify';
import { HgwebError } from '../base/errors.js';
import type { FullLog } from '../base/log.js';
import { SETTINGS, type SettingName } from '../config/settings.js';
import { checkedUser } from '../registrar/attribution.js';
import { readSiteSpec, type SiteOptions, type SiteSpec } from '../site/site-spec.js';
import { connectionFromFastify } from './auth/forwarded.js';
import { Host } from './host.js';
import { prefixOf, type Embedder } from './incoming.js';
import { addRoutes } from './routes.js';

/* What the Fastify plugin does, once it is registered. */

type UserOf = (request: FastifyRequest) => unknown;
type Reload = () => Promise<void>;

const LISTENING = 'your program calls listen()';
const TLS = "use Fastify's https option";
const LOGGING = "use Fastify's logger option";

/** The settings of `hgweb serve` that belong to the program around the plugin, and what takes the place of each. */
const IGNORED: Partial<Record<SettingName, string>> = {
  'web.address': LISTENING,
  'web.port': LISTENING,
  'web.ipv6': LISTENING,
  'web.socket': LISTENING,
  'web.certificate': TLS,
  'devel.serverrequirecert': TLS,
  'devel.servercafile': TLS,
  'devel.serverexactprotocol': TLS,
  'web.accesslog': LOGGING,
  'web.accesslog-format': LOGGING,
  'web.errorlog': LOGGING,
  'web.log-level': LOGGING,
  'web.max-connections': 'set fastify.server.maxConnections',
  'web.max-header-size': "use Fastify's http.maxHeaderSize option",
  'web.send-timeout': "to close idle connections, use Fastify's connectionTimeout option",
};

function warnOfIgnored({ site: { config }, runtime: { log } }: Host, mountPath: string): void {
  const isOverridden = mountPath !== '' && mountPath !== prefixOf(config);
  const ignored = { ...IGNORED, ...(isOverridden && { 'web.prefix': `it is registered at ${mountPath}` }) };
  for (const [name, instead] of Object.entries(ignored)) {
    const item = config.itemFor(name, SETTINGS[name as SettingName]);
    if (item?.value) log('warn', `${item.source}: the Fastify plugin ignores ${name}; ${instead}`);
  }
}

/** Fastify's login plugins refuse a request with an error that has a `statusCode`. */
async function hostUser(userOf: UserOf, request: FastifyRequest): Promise<string | undefined> {
  try {
    return checkedUser(await userOf(request));
  } catch (error) {
    const { statusCode } = (error ?? {}) as { statusCode?: number };
    if (statusCode === 401) throw new HgwebError('unauthorized', 'the login is not valid');
    throw statusCode === 403 ? new HgwebError('forbidden', 'access is refused') : error;
  }
}

/** Starts a host on a scope of its own, and returns the function that reloads it. */
async function start(scope: FastifyInstance, options: SiteOptions, userOf?: UserOf): Promise<Reload> {
  const log: FullLog = (level, message, fields) => scope.log[level](fields ?? {}, message);
  const mountPath = scope.prefix.replace(/\/$/, '');
  const embedder: Embedder = {
    connectionOf: connectionFromFastify,
    userOf: userOf && ((request) => hostUser(userOf, request)),
  };
  const readSpec = (): SiteSpec => ({ ...readSiteSpec(options), hasHostLogins: userOf !== undefined });
  const host = await Host.start(readSpec(), { mountPath, embedder, clock: options.clock }, log);
  warnOfIgnored(host, mountPath);

  let last: Promise<unknown> = Promise.resolve();
  let isClosed = false;
  scope.addHook('onClose', () => {
    isClosed = true;
    return last.then(() => host.close());
  });
  await addRoutes(scope, host);

  const reload = async (): Promise<void> => {
    if (isClosed) throw new Error('hgweb cannot reload, as Fastify has been closed');
    await host.reload(readSpec());
    warnOfIgnored(host, mountPath);
  };
  const count = (isSuccessful: boolean) => (): void => host.metrics?.countReload(isSuccessful);
  return () => {
    const turn = last.then(reload);
    last = turn.then(count(true), count(false));
    return turn;
  };
}

/** The sites that each `fastify.hgweb` reloads. */
const sitesOf = new WeakMap<object, Reload[]>();

export async function embed(fastify: FastifyInstance, options: SiteOptions & { user?: UserOf }): Promise<void> {
  if (!fastify.hasDecorator('hgweb')) {
    const reloads: Reload[] = [];
    const hgweb = { reload: async (): Promise<void> => void (await Promise.all(reloads.map((reload) => reload()))) };
    sitesOf.set(hgweb, reloads);
    fastify.decorate('hgweb', hgweb);
  }
  // Fastify applies `prefix` and its other options to this scope.
  await fastify.register(async function hgwebRoutes(scope: FastifyInstance) {
    const reload = await start(scope, options, options.user);
    sitesOf.get(fastify.hgweb)?.push(reload);
  }, options as object);
}
