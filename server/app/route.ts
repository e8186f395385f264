import { HgwebError } from '../base/errors.js';
import { trimSlashes } from '../base/text.js';
import type { Request, Response } from '../http/message.js';
import { matchMount } from '../site/paths.js';
import { mayRead } from '../site/permissions.js';
import type { Repository } from '../site/repository.js';
import { parseRoute } from './url-forms.js';
import type { Site } from '../site/site.js';
import type { Table } from '../registrar/table.js';
import { decodeUrl, parseQuery, type Params } from '../http/url.js';
import { chooseStyle } from '../registrar/view.js';
import type { Web } from './context.js';

/** The protocol of the `hg` client, which shares each repository's URL with its pages. */
export interface WireProtocol {
  knows(command: string, repository: Repository): boolean;
  answer(web: Web, command: string, fail: (error: unknown) => HgwebError): Promise<Response>;
}

/** What a request is for. Finding this out reads no history. */
export type Target = { readonly params: Params } & (
  | { readonly kind: 'index'; readonly folder: string }
  | { readonly kind: 'static'; readonly file: string }
  | { readonly kind: 'wire' | 'command'; readonly repository: Repository; readonly command: string }
  | { readonly kind: 'route'; readonly repository: Repository; readonly routes: Table['routes']; readonly path: string }
);

/** People get the summary. Scripts, and URLs with a log's parameters, get the log, as from hgweb. */
function frontCommand(params: Params, repository: Repository): string {
  const style = chooseStyle(params.get('style'), repository.config.get('web.style'));
  if (style === 'atom' || style === 'rss') return 'changelog';
  return style === 'html' && !['rev', 'node', 'revcount'].some((name) => params.has(name)) ? 'summary' : 'shortlog';
}

export async function findTarget(site: Site, request: Request, wire: WireProtocol): Promise<Target> {
  const mounts = await site.mounts();
  const path = trimSlashes(decodeUrl(request.path));
  const mount = matchMount(mounts, path);
  if (!mount) {
    const params = new Map(parseQuery(request.query));
    const file = path.startsWith('static/') ? path.slice('static/'.length) : params.get('static');
    if (file !== undefined) return { kind: 'static', file, params };
    const holdsAny = (folder: string): boolean =>
      folder === '' || [...mounts.keys()].some((name) => name.startsWith(`${folder}/`));
    const folder = [path, path.replace(/(^|\/)index$/, '')].find(holdsAny);
    if (folder === undefined) throw new HgwebError('not-found', `repository ${path} not found`);
    return { kind: 'index', folder, params };
  }

  const { outcome: repository, config } = await site.opening(mount.name, mount.root);
  if (repository instanceof HgwebError) {
    // Why it is refused is for those who could otherwise read it.
    throw config && repository.code !== 'bad-config' && !mayRead(config, request.user)
      ? new HgwebError('unauthorized', 'read not authorized')
      : new Refusal(repository);
  }
  const { table } = repository;
  const routes = table.routes.filter((route) => route.pattern.test(mount.rest));
  if (routes.length > 0)
    return { kind: 'route', repository, routes, path: mount.rest, params: new Map(parseQuery(request.query)) };

  const { command, params } = parseRoute(
    mount.rest,
    request.query,
    (name) => table.commands.has(name),
    request.headers['user-agent'],
  );
  // `branches` is both a page and a wire command; only the client sends the protocol's headers or `nodes`.
  const fromClient =
    params.has('nodes') || request.headers['x-hgarg-1'] !== undefined || request.headers['x-hgargs-post'] !== undefined;
  if (command && params.has('cmd') && wire.knows(command, repository) && (fromClient || !table.commands.has(command))) {
    if (mount.rest) throw new HgwebError('not-found', `repository ${path} not found`);
    return { kind: 'wire', repository, command, params };
  }
  return { kind: 'command', repository, command: command ?? frontCommand(params, repository), params };
}

/** A repository that cannot be served. The site has logged why, once, so requests need not. */
export class Refusal extends HgwebError {
  constructor(cause: HgwebError) {
    super(cause.code, cause.message);
  }
}
