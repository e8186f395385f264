import { NoSuchRepository } from '../../base/errors.js';
import { trimSlashes } from '../../base/text/text.js';
import { OPENAPI } from '../../commands/openapi/document.js';
import type { Request } from '../../http/message.js';
import { decodeUrl, parseQuery, type Params } from '../../http/url.js';
import { frontCommandOf } from '../../mapfile/render.js';
import type { Permission } from '../../registrar/options.js';
import { chooseStyle } from '../../registrar/style.js';
import { isCostly } from '../../registrar/table.js';
import { holdsRepositories, type Mounts } from '../../site/paths.js';
import type { Repository } from '../../site/repository.js';
import type { Mount, Site } from '../../site/site.js';
import { planWireCall, type WirePlan } from '../../wire/protocol.js';
import type { Route } from '../exchange.js';
import { parseCommandUrl } from './url-forms.js';

/** What a URL asks for, before its style, lane and cache keys are chosen. */
export type Target = Pick<Route, 'kind' | 'command' | 'params' | 'permission' | 'gives' | 'handover' | 'vary'> & {
  readonly costly?: boolean;
};

const OPENAPI_PATH = `.hg/${OPENAPI}`;

export function page(
  kind: 'site' | 'command',
  command: string,
  params: Params,
  costly?: boolean,
  vary?: string,
): Target {
  return { kind, command, params, permission: 'read', costly, vary };
}

export function siteTarget(site: Site, mounts: Mounts, path: string, query: string): Target {
  const params = new Map(parseQuery(query));
  const file = path.startsWith('static/') ? path.slice('static/'.length) : params.get('static');
  if (file !== undefined) return page('site', 'static', params.set('file', file));
  if (path === OPENAPI_PATH) return page('site', OPENAPI, params);
  const folder = [path, withoutIndex(path)].find((name) => name === '' || holdsRepositories(mounts, name));
  const { siteCommands } = site.table;
  if (folder !== undefined)
    return page('site', 'index', params.set('folder', folder), isCostly(siteCommands.get('index') ?? {}, params));

  const asked = parseCommandUrl(path, query, (name) => siteCommands.has(name));
  const entry = siteCommands.get(asked.command ?? '');
  if (!entry || entry.owner.builtIn) throw new NoSuchRepository(path);
  return page('site', entry.name, asked.params, isCostly(entry, asked.params));
}

export function withoutIndex(path: string): string {
  return path.replace(/(^|\/)index$/, '');
}

/** "a/index" lists the repositories nested in the repository "a", if any. A single-repository site has no index. */
export function isIndexBelowRepository(site: Site, mounts: Mounts, path: string): boolean {
  const folder = withoutIndex(path);
  if (folder === path || mounts.has(path)) return false;
  return folder === '' ? site.spec.mounts.length !== 1 : holdsRepositories(mounts, site.charset.readable(folder));
}

/** An extension's route that matches on the query wins even at an index's path, as a Go package may be "index". */
export async function isRoutedByQuery(site: Site, mount: Mount & { rest: string }, request: Request): Promise<boolean> {
  const { extensions } = await site.open(mount.name, mount.root);
  return extensions?.table.routes.find(mount.rest, request)?.query !== undefined;
}

/** People get the summary. Scripts, and URLs with a log's parameters, get the log, as from hgweb. */
function frontCommand(params: Params, { config, theme }: Repository): string {
  const themed = theme.chooseMap(params.get('style'), config.get('web.style'));
  const own = themed && frontCommandOf(themed);
  if (own) return own;
  const style = chooseStyle(params.get('style'), config.get('web.style'));
  if (style === 'atom' || style === 'rss') return 'changelog';
  return style === 'html' && !['rev', 'node', 'revcount'].some((name) => params.has(name)) ? 'summary' : 'shortlog';
}

/** Whether `hg` sent the request. Some names, such as `branches`, are both a page and a wire command. */
export function isFromClient({ method, headers }: Request, params: Params): boolean {
  const hasOwnHeader = ['x-hgarg-1', 'x-hgargs-post', 'x-hgproto-1'].some((name) => headers[name] !== undefined);
  return hasOwnHeader || method === 'POST' || params.has('nodes');
}

function routeTarget(path: string, { query }: Request, permission: Permission): Target {
  return { kind: 'route', command: path, params: new Map(parseQuery(query)), permission };
}

export function wireTarget(command: string, params: Params, { permission, gives, handover }: WirePlan): Target {
  return { kind: 'wire', command, params, permission, gives, handover };
}

export function repositoryTarget(repository: Repository, rest: string, request: Request): Target {
  const { table } = repository;
  const found = table.routes.find(rest, request);
  if (found) return routeTarget(rest, request, found.permission);
  if (rest === OPENAPI_PATH) return page('command', OPENAPI, new Map(parseQuery(request.query)));
  const asked = parseCommandUrl(rest, request.query, (name) => table.commands.has(name), request.headers['user-agent']);
  const { params, vary } = asked;
  const command = asked.command ?? frontCommand(params, repository);
  const entry = table.commands.get(command);
  const mayBeWire = params.has('cmd') && (!entry || isFromClient(request, params));
  const wire = mayBeWire ? planWireCall(command, repository, request) : undefined;
  // Only a route for another method matches, so `authorize` sends a 405. An OPTIONS route alone does not count.
  if (!entry && !wire && table.routes.methodsAt(rest, request).some((method) => method !== 'OPTIONS'))
    return routeTarget(rest, request, 'read');
  if (!wire) return page('command', entry?.name ?? command, params, entry && isCostly(entry, params), vary);
  if (rest) throw new NoSuchRepository(trimSlashes(decodeUrl(request.path)));
  return wireTarget(command, params, wire);
}
