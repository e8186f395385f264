import { randomBytes } from 'node:crypto';
import { hasCode, HgwebError } from '../base/errors.js';
import { etagOf, isRead, notModified, withCaching } from './caching.js';
import { compress } from '../http/compression.js';
import { failurePage, reportFailure } from './failure.js';
import { isStream, withHeaders, type Application, type Log, type Request, type Response } from '../http/message.js';
import { indexStyles, listRepositories } from '../site/listing.js';
import { Page } from '../render/page.js';
import type { Site } from '../site/site.js';
import { discard, watched } from '../http/streams.js';
import { renderView } from '../render/styles.js';
import { blame, makerOf } from '../registrar/table.js';
import { findTarget, Refusal, type Target, type WireProtocol } from './route.js';
import { decodeUrl, parseQuery } from '../http/url.js';
import { chooseStyle, isView, type Result } from '../registrar/view.js';
import { Web, type Exchange } from './context.js';

/** How often a request is begun again because history was rewritten under it. */
const ATTEMPTS = 3;

/** Renders a result. A failure now, or later in its stream, is laid at the door of whoever made it. */
async function respond(result: Result, web: Web): Promise<Response> {
  const maker = makerOf(result);
  try {
    const response = isView(result) ? await renderView(result, web.style, web.page, web.exchange, web) : result;
    const headers = Object.fromEntries(
      Object.entries(response.headers ?? {}).map(([name, value]) => [name.toLowerCase(), `${value}`]),
    );
    const body = response.body ?? '';
    return {
      ...response,
      headers,
      body: maker && isStream(body) ? watched(body, (error) => blame(error, maker)) : body,
    };
  } catch (error) {
    throw maker ? blame(error, maker) : error;
  }
}

async function runCommand(web: Web, command: string): Promise<Response> {
  const { exchange, repository } = web;
  const { request } = exchange;
  // The page that asks for a login needs its style sheet, which a lone repository serves itself.
  if (command !== 'static' || repository.name) web.demand('read');
  if (!isRead(request)) throw new HgwebError('method-not-allowed', `${command} takes only GET and HEAD`);
  if (command === 'static') return respond(await web.run(command), web);

  const etag = etagOf(request, repository, web.repo.state.stamp, web.style);
  const unchanged = notModified(request, etag);
  if (unchanged) return unchanged;
  const ifRange = request.headers['if-range'];
  exchange.range = ifRange === undefined || ifRange === etag ? request.headers.range : undefined;
  const response = await respond(await web.run(command), web);
  return withCaching(request, response, exchange.volatile ? undefined : etag);
}

async function runRoute(web: Web, { routes, path }: Target & { kind: 'route' }): Promise<Response> {
  const { request } = web.exchange;
  web.demand('read');
  const route =
    routes.find(({ method }) => method === request.method) ??
    routes.find(({ method }) => method === '*' || (method === 'GET' && isRead(request)));
  if (!route)
    throw new HgwebError(
      'method-not-allowed',
      `this address takes only ${routes.map(({ method }) => method).join(', ')}`,
    );
  web.demand(route.permission);
  web.exchange.range = request.headers['if-range'] === undefined ? request.headers.range : undefined;
  return withCaching(
    request,
    await respond(await route.run(web, route.pattern.exec(path) as RegExpExecArray), web),
    undefined,
  );
}

/** Whether a strip or a rollback has changed what the request's revs stood for. */
function wasRewritten({ snapshot, repository, exchange }: Web): boolean {
  if (!snapshot || snapshot.state.changelog.isCurrent()) return false;
  return exchange.site.snapshot(repository).state.changelog.id !== snapshot.state.changelog.id;
}

/** The style that a URL asks for, when it cannot be routed. */
function guessStyle(site: Site, { path, query }: Request): ReturnType<typeof chooseStyle> {
  return chooseStyle(
    /\/(json|raw)-\w+(\/|$)/.exec(decodeUrl(path))?.[1],
    new Map(parseQuery(query)).get('style'),
    site.config.get('web.style'),
  );
}

async function answer(site: Site, request: Request, wire: WireProtocol, log: Log, attempt = 1): Promise<Response> {
  const exchange: Exchange = { site, request, volatile: false };
  const fail = (error: unknown): HgwebError => (error instanceof Refusal ? error : reportFailure(error, request, log));
  let web: Web | undefined;
  let response: Response | undefined;
  let failure: unknown;
  let { policy } = site.looks;
  try {
    const target = await findTarget(site, request, wire);
    if ('repository' in target) ({ policy } = target.repository.looks);
    if (policy.includes('%nonce%')) exchange.nonce = randomBytes(16).toString('base64url');
    if (target.kind === 'static' || target.kind === 'index') {
      if (!isRead(request)) throw new HgwebError('method-not-allowed', 'this address takes only GET and HEAD');
      const style = chooseStyle(target.params.get('style'), site.config.get('web.style'));
      const index = async (folder: string): Promise<Response> => {
        const view = {
          view: 'index',
          data: await listRepositories(exchange, folder, target.params),
          styles: indexStyles,
        };
        return withCaching(request, await renderView(view, style, new Page(exchange), exchange, undefined), undefined);
      };
      response = target.kind === 'static' ? site.looks.assets.serve(target.file) : await index(target.folder);
    } else {
      web = new Web(exchange, target.repository, target.params);
      if (target.kind === 'route') response = await runRoute(web, target);
      else
        response =
          target.kind === 'wire' ? await wire.answer(web, target.command, fail) : await runCommand(web, target.command);
    }
  } catch (error) {
    failure = error;
  }

  try {
    const damagedMeanwhile = hasCode(failure, 'corrupt') && web?.snapshot?.state.stamp.isCurrent() === false;
    if (web && isRead(request) && (damagedMeanwhile || wasRewritten(web))) {
      if (response) await discard(response.body);
      if (attempt < ATTEMPTS) return await answer(site, request, wire, log, attempt + 1);
      throw new HgwebError('busy', 'the repository keeps changing; try again');
    }
  } catch (error) {
    [response, failure] = [undefined, error];
  }

  response ??= await failurePage(fail(failure), exchange, web?.style ?? guessStyle(site, request), web);
  const own = response.headers['content-security-policy'];
  const filled = policy.replaceAll('%nonce%', exchange.nonce ?? '');
  // A download has its own policy; one that the operator chose holds as well.
  const chosen = (web?.config ?? site.config).get('web.csp') !== '';
  const isDownload = response.headers['content-disposition'] !== undefined;
  const policies = [own, !isDownload || chosen ? filled : undefined].filter(Boolean).join(', ');
  response = withHeaders(response, {
    'x-content-type-options': 'nosniff',
    ...(policies && { 'content-security-policy': policies }),
  });
  return isStream(response.body) ? { ...response, body: watched(response.body, fail) } : response;
}

async function withoutBody(response: Response): Promise<Response> {
  const { body } = response;
  await discard(body);
  return withHeaders(
    { ...response, body: '' },
    isStream(body) || response.status === 304 ? {} : { 'content-length': `${Buffer.byteLength(body)}` },
  );
}

/** The application for a site: routing, permissions, the table, the style, and HTTP's own rules. */
export function dispatcher(site: Site, wire: WireProtocol, log: Log): Application {
  return async (request) => {
    const response = compress(request, await answer(site, site.located(request), wire, log));
    return request.method === 'HEAD' ? withoutBody(response) : response;
  };
}
