import { isTransient, Moved } from '../../base/errors.js';
import { trimSlashes } from '../../base/text/text.js';
import { useResources } from '../../base/work/resources.js';
import type { Config } from '../../config/config.js';
import { ACCESS_HIDDEN } from '../../config/rules.js';
import type { Request } from '../../http/message.js';
import { decodeUrl, parseQuery } from '../../http/url.js';
import { chooseStyle, isOurStyle } from '../../registrar/style.js';
import type { Lane } from '../../runtime/submission.js';
import { matchMount } from '../../site/paths.js';
import { maySeeHidden } from '../../site/permissions.js';
import type { Repository } from '../../site/repository.js';
import type { Mount, Site } from '../../site/site.js';
import { planWireCall } from '../../wire/protocol.js';
import { withGroups } from '../context.js';
import type { Arrival, Exchange, Route } from '../exchange.js';
import { keysOf } from './keys.js';
import {
  isFromClient,
  isIndexBelowRepository,
  isRoutedByQuery,
  page,
  repositoryTarget,
  siteTarget,
  wireTarget,
  type Target,
} from './target.js';

function laneOf({ kind, costly }: Target, { user }: Request): Lane {
  if (kind === 'wire' || kind === 'route') return 'wire';
  if (user === undefined) return costly ? 'costly' : 'page';
  return costly ? 'user-costly' : 'user';
}

/** As in hgweb, a user who may not see hidden changesets gets the normal answer, not an error. */
function takesHidden({ params, permission }: Target, request: Request, config: Config): boolean {
  return !!params.get(ACCESS_HIDDEN) && permission !== 'push' && maySeeHidden(config, request);
}

function routeOf(target: Target, request: Request, owner: Site | Repository, mount?: Mount, rest = ''): Route {
  const { kind, command, params, permission, gives, handover, vary } = target;
  const { config } = owner;
  const asked = params.get('style');
  const theme = kind === 'wire' ? undefined : owner.theme.chooseMap(asked, config.get('web.style'))?.name;
  const style = theme ? chooseStyle(theme) : chooseStyle(asked, config.get('web.style'));
  const [withHidden, lane] = [takesHidden(target, request, config), laneOf(target, request)];
  return { kind, mount, rest, command, params, style, theme, permission, withHidden, gives, handover, lane, vary };
}

type Common = Pick<Exchange, 'runtime' | 'signal' | 'finished' | 'sentBy' | 'trace' | 'site' | 'log'>;

function inRepository(common: Common, request: Request, repository: Repository, target: Target, rest = ''): Exchange {
  const { runtime, signal, finished, trace, site, log } = common;
  const { name, root } = repository;
  const mount = { name, root, probed: { settings: repository.fingerprint, role: repository.python } };
  const route = routeOf(target, request, repository, mount, rest);
  const all = keysOf(route, request, site, repository, common.sentBy);
  // With no disk cache, there is no need to record a download's dependencies until its stream ends.
  const keys = runtime.caches?.downloads || !all.download ? all : { ...all, download: undefined };
  // Any other request may itself change the store, and then read it.
  const sentBy = keys.store === undefined ? undefined : common.sentBy;
  return { runtime, signal, finished, sentBy, trace, site, log, request, repository, route, keys };
}

/** The exchange for a wire call made by a wrapper or a batch. Undefined if there is no such command. */
export function routeCall(
  from: Exchange,
  repository: Repository,
  command: string,
  request: Request,
): Exchange | undefined {
  const plan = planWireCall(command, repository, request);
  const target = plan && wireTarget(command, new Map(parseQuery(request.query)), plan);
  return target && inRepository(from, request, repository, target);
}

/** A minimal route for a request that could not be routed: enough to report the error in the requested style. */
function failedRoute(site: Site, request: Request, failure: unknown, mount?: Mount): Route {
  const params = new Map(parseQuery(request.query));
  const style = /\/(json|raw)-\w+(\/|$)/.exec(decodeUrl(request.path))?.[1];
  if (style) params.set('style', style);
  // The theme lookup may be what failed.
  if (isTransient(failure) && !isOurStyle(params.get('style') ?? '')) params.delete('style');
  const failed = routeOf(page('site', '', params), request, site, mount);
  return isFromClient(request, params) && params.has('cmd') ? { ...failed, lane: 'wire' } : failed;
}

/** Finds what a request asks for, and its cache keys. It reads no history, and never throws. */
export async function route({
  runtime,
  request: received,
  signal,
  finished,
  sentBy,
  trace,
}: Arrival): Promise<Exchange> {
  const { site, log, resources } = runtime;
  useResources(resources);
  const request = site.located(received);
  const common = { runtime, signal, finished, sentBy, trace, site, log };
  let mount: (Mount & { rest: string }) | undefined;
  try {
    const mounts = await site.mounts();
    const path = trimSlashes(decodeUrl(request.path));
    const newPath = site.redirects.follow(path, mounts);
    if (newPath !== undefined) throw new Moved(site.charset.readable(path), newPath);
    mount = matchMount(mounts, path, site.charset);
    if (!mount || (isIndexBelowRepository(site, mounts, path) && !(await isRoutedByQuery(site, mount, request)))) {
      const target = siteTarget(site, mounts, site.charset.readable(path), request.query);
      return { ...common, request, repository: undefined, route: routeOf(target, request, site), keys: {} };
    }
    const repository = await site.repositoryFor(mount, request.user, sentBy);
    const target = repositoryTarget(repository, mount.rest, request);
    const exchange = inRepository(common, request, repository, target, mount.rest);
    // The keys include the groups, and a request that is routed a second time may carry stale groups.
    if (!repository.needsGroups && !request.groups) return exchange;
    return inRepository(common, await withGroups(exchange, repository), repository, target, mount.rest);
  } catch (failure) {
    return {
      ...common,
      request,
      repository: undefined,
      route: failedRoute(site, request, failure, mount),
      keys: {},
      failure,
    };
  }
}
