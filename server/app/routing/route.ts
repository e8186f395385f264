import { merged } from '../../base/collections.js';
import { isPassingFault } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import { trimSlashes } from '../../base/text/text.js';
import type { Config } from '../../config/config.js';
import { ACCESS_HIDDEN } from '../../config/rules.js';
import { audienceOf } from '../../http/caching.js';
import { isRead, type Request } from '../../http/message.js';
import { decodeUrl, parseQuery } from '../../http/url.js';
import { chooseStyle, isOurStyle } from '../../registrar/style.js';
import type { Table } from '../../registrar/table.js';
import { matchMount } from '../../site/paths.js';
import { maySeeHidden } from '../../site/permissions.js';
import type { Repository } from '../../site/repository.js';
import type { Site } from '../../site/site.js';
import { planWireCall } from '../../wire/protocol.js';
import { withGroups } from '../context.js';
import type { Exchange, Lane, Route } from '../exchange.js';
import { keysOf } from './keys.js';
import {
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

/** As in hgweb, whoever asks and may not have them is answered as anyone else is. */
function takesHidden({ params, permission }: Target, request: Request, config: Config): boolean {
  return !!params.get(ACCESS_HIDDEN) && permission !== 'push' && maySeeHidden(config, request);
}

function routeOf(target: Target, request: Request, { config, theme: look }: Site | Repository): Route {
  const { kind, command, params, permission, gives, handedOver, vary } = target;
  const theme = kind === 'wire' ? undefined : look.chooseMap(params.get('style'), config.get('web.style'))?.name;
  const style = theme ? chooseStyle(theme) : chooseStyle(params.get('style'), config.get('web.style'));
  return {
    kind,
    command,
    params,
    permission,
    withHidden: takesHidden(target, request, config),
    gives,
    handedOver,
    vary,
    style,
    theme,
    lane: laneOf(target, request),
    audience: audienceOf(request),
  };
}

function isMovable({ kind, command, gives }: Route, request: Request, { table, theme }: Repository): boolean {
  if (!isRead(request) || !theme.isOurs) return false;
  return kind === 'command' ? !table.commands.get(command)?.long : gives !== undefined;
}

function runsOf({ kind, command, params, style }: Route, { commands }: Table): string[] {
  const after = (name: string): string[] => {
    const next = commands.get(name)?.runs?.(params, style);
    return next ? [next, ...after(next)] : [];
  };
  return kind === 'command' ? after(command) : [];
}

function repositoryRoute(site: Site, repository: Repository, target: Target, request: Request, rest = ''): Route {
  const { name, root, table } = repository;
  const found = routeOf(target, request, repository);
  // A guard may decide by anything, so no shared cache may answer in its place.
  const route: Route = table.guards.length > 0 ? { ...found, audience: 'private', runs: runsOf(found, table) } : found;
  const mount = { name, root, screened: { settings: repository.fingerprint, role: repository.python } };
  const movable = isMovable(route, request, repository);
  const { key, download, stamps } = keysOf(route, request, site, repository);
  return merged(route, { key, download, stamps, mount, rest, movable });
}

/** The exchange for a wire call that another request leads to. Undefined if there is no such command. */
export function routeCall(
  { site, log }: Exchange,
  repository: Repository,
  command: string,
  request: Request,
): Exchange | undefined {
  const plan = planWireCall(command, repository, request);
  const target = plan && wireTarget(command, new Map(parseQuery(request.query)), plan);
  return target && { site, log, repository, request, route: repositoryRoute(site, repository, target, request) };
}

/** What is left of a route when the request has none: enough to say so in the style that it asked for. */
function failedRoute(site: Site, request: Request, failure: unknown): Route {
  const params = new Map(parseQuery(request.query));
  const style = /\/(json|raw)-\w+(\/|$)/.exec(decodeUrl(request.path))?.[1];
  if (style) params.set('style', style);
  // Looking for a theme may be what failed.
  if (isPassingFault(failure) && !isOurStyle(params.get('style') ?? '')) params.delete('style');
  return routeOf(page('site', '', params), request, site);
}

/** Finds what a request asks for, once. It reads no history, and never throws. */
export async function route(site: Site, received: Request, log: FullLog): Promise<Exchange> {
  const request = site.located(received);
  const known = { site, request, log, repository: undefined };
  try {
    const mounts = await site.mounts();
    const path = trimSlashes(decodeUrl(request.path));
    const mount = matchMount(mounts, path, site.charset);
    if (!mount || (isIndexBelowRepository(site, mounts, path) && !(await isRoutedByQuery(site, mount, request)))) {
      const found = routeOf(siteTarget(site, mounts, site.charset.readable(path), request.query), request, site);
      return { ...known, route: { ...found, movable: found.command === 'static' && site.theme.isOurs } };
    }
    const repository = await site.repositoryFor(mount, request.user);
    const target = repositoryTarget(repository, mount.rest, request);
    const routed = (asking: Request): Exchange =>
      merged(known, {
        request: asking,
        repository,
        route: repositoryRoute(site, repository, target, asking, mount.rest),
      });
    const exchange = routed(request);
    // The keys cover the groups, and a request that is routed anew may have some that no longer count.
    return repository.needsGroups || request.groups ? routed(await withGroups(exchange, repository)) : exchange;
  } catch (failure) {
    return { ...known, failure, route: failedRoute(site, request, failure) };
  }
}
