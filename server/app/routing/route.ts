import { merged } from '../../base/collections.js';
import { NoSuchRepository } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import { trimSlashes } from '../../base/text/text.js';
import { audienceOf } from '../../http/caching.js';
import { isRead, type Request } from '../../http/message.js';
import { decodeUrl, parseQuery, type Params } from '../../http/url.js';
import { frontCommandOf } from '../../mapfile/render.js';
import type { Permission } from '../../registrar/options.js';
import { chooseStyle } from '../../registrar/style.js';
import { isCostly, type Table } from '../../registrar/table.js';
import { matchMount, type Mounts } from '../../site/paths.js';
import type { Repository } from '../../site/repository.js';
import type { Mount, Site } from '../../site/site.js';
import { planWireCall, type WirePlan } from '../../wire/protocol.js';
import { withGroups } from '../context.js';
import type { Exchange, Lane, Route } from '../exchange.js';
import { keysOf } from './keys.js';
import { parseCommandUrl } from './url-forms.js';

type Target = Pick<Route, 'kind' | 'command' | 'params' | 'permission' | 'gives' | 'handedOver' | 'vary'> & {
  readonly costly?: boolean;
};

function page(kind: 'site' | 'command', command: string, params: Params, costly?: boolean, vary?: string): Target {
  return { kind, command, params, permission: 'read', costly, vary };
}

function siteTarget(site: Site, mounts: Mounts, path: string, query: string): Target {
  const params = new Map(parseQuery(query));
  const file = path.startsWith('static/') ? path.slice('static/'.length) : params.get('static');
  if (file !== undefined) return page('site', 'static', params.set('file', file));
  const folder = [path, withoutIndex(path)].find((name) => name === '' || holdsRepositories(mounts, name));
  if (folder !== undefined) return page('site', 'index', params.set('folder', folder));

  const { siteCommands } = site.extensions.table;
  const asked = parseCommandUrl(path, query, (name) => siteCommands.has(name));
  const entry = siteCommands.get(asked.command ?? '');
  if (!entry || entry.owner.builtIn) throw new NoSuchRepository(path);
  return page('site', entry.name, asked.params, isCostly(entry, asked.params));
}

function withoutIndex(path: string): string {
  return path.replace(/(^|\/)index$/, '');
}

function holdsRepositories(mounts: Mounts, folder: string): boolean {
  return [...mounts.keys()].some((name) => name.startsWith(`${folder}/`));
}

/** "a/index" lists the repositories inside the repository "a", if it has any. A lone one has no index. */
function isIndexBelowRepository(site: Site, mounts: Mounts, path: string): boolean {
  const folder = withoutIndex(path);
  if (folder === path || mounts.has(path)) return false;
  return folder === '' ? site.spec.mounts.length !== 1 : holdsRepositories(mounts, site.charset.readable(folder));
}

/** Such a route takes even the path of an index, as a Go package may be called that. */
async function isRoutedByQuery(site: Site, mount: Mount & { rest: string }, request: Request): Promise<boolean> {
  const { extensions } = await site.opening(mount.name, mount.root);
  return extensions?.table.routes.find(mount.rest, request)?.query !== undefined;
}

/** People get the summary. Scripts, and URLs with a log's parameters, get the log, as from hgweb. */
function frontCommand(params: Params, { config, theme }: Repository): string {
  const themed = theme.maps?.choose(params.get('style'), config.get('web.style'));
  const own = themed && frontCommandOf(themed);
  if (own) return own;
  const style = chooseStyle(params.get('style'), config.get('web.style'));
  if (style === 'atom' || style === 'rss') return 'changelog';
  return style === 'html' && !['rev', 'node', 'revcount'].some((name) => params.has(name)) ? 'summary' : 'shortlog';
}

/** A name may be both a page's and a wire command's, as `branches` is; only the client sends the protocol's headers or `nodes`. */
function isFromClient({ headers }: Request, params: Params): boolean {
  return (
    params.has('nodes') || ['x-hgarg-1', 'x-hgargs-post', 'x-hgproto-1'].some((name) => headers[name] !== undefined)
  );
}

function routeTarget(path: string, { query }: Request, permission: Permission): Target {
  return { kind: 'route', command: path, params: new Map(parseQuery(query)), permission };
}

function wireTarget(command: string, params: Params, { permission, gives, line }: WirePlan): Target {
  return { kind: 'wire', command, params, permission, gives, handedOver: line };
}

function repositoryTarget(repository: Repository, rest: string, request: Request): Target {
  const { table } = repository;
  const found = table.routes.find(rest, request);
  if (found) return routeTarget(rest, request, found.permission);
  const asked = parseCommandUrl(rest, request.query, (name) => table.commands.has(name), request.headers['user-agent']);
  const { params, vary } = asked;
  const command = asked.command ?? frontCommand(params, repository);
  const entry = table.commands.get(command);
  const mayBeWire = params.has('cmd') && (!entry || isFromClient(request, params));
  const wire = mayBeWire ? planWireCall(command, repository, request) : undefined;
  // Where there is nothing but another method's route, this one is wrong. OPTIONS only describes what else is there.
  if (!entry && !wire && table.routes.methodsAt(rest, request).some((method) => method !== 'OPTIONS'))
    return routeTarget(rest, request, 'read');
  if (!wire) return page('command', entry?.name ?? command, params, entry && isCostly(entry, params), vary);
  if (rest) throw new NoSuchRepository(trimSlashes(decodeUrl(request.path)));
  return wireTarget(command, params, wire);
}

function laneOf({ kind, costly }: Target, { user }: Request): Lane {
  if (kind === 'wire' || kind === 'route') return 'wire';
  if (user === undefined) return costly ? 'costly' : 'page';
  return costly ? 'user-costly' : 'user';
}

function routeOf(target: Target, request: Request, { config, theme: { maps } }: Site | Repository): Route {
  const { kind, command, params, permission, gives, handedOver, vary } = target;
  const theme = kind === 'wire' ? undefined : maps?.choose(params.get('style'), config.get('web.style'))?.name;
  const style = theme ? chooseStyle(theme) : chooseStyle(params.get('style'), config.get('web.style'));
  return {
    kind,
    command,
    params,
    permission,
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
  const target = plan && wireTarget(command, new Map([['cmd', command]]), plan);
  return target && { site, log, repository, request, route: repositoryRoute(site, repository, target, request) };
}

/** What is left of a route when the request has none: enough to say so in the style that it asked for. */
function failedRoute(site: Site, request: Request): Route {
  const params = new Map(parseQuery(request.query));
  const style = /\/(json|raw)-\w+(\/|$)/.exec(decodeUrl(request.path))?.[1];
  if (style) params.set('style', style);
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
    return { ...known, failure, route: failedRoute(site, request) };
  }
}
