import { HgwebError, WrongMethod } from '../../../base/errors.js';
import { Config } from '../../../config/config.js';
import type { Answer } from '../../../http/answer.js';
import { READ_METHODS, USUAL_METHODS, type Response } from '../../../http/message.js';
import { demand, mayPush } from '../../../site/permissions.js';
import type { Exchange, Step } from '../../exchange.js';
import { refuse } from '../../failure.js';
import { guardRoute } from './guards.js';

function assertMethod({ route, request, repository }: Exchange): void {
  if (route.kind === 'wire' && route.permission === 'push' && request.method !== 'POST')
    throw new WrongMethod(['POST'], 'push requires POST request');
  if (route.kind === 'route' && repository?.table.routes.find(route.command, request)) return;
  const own = { site: READ_METHODS, command: READ_METHODS, wire: USUAL_METHODS, route: [] as string[] }[route.kind];
  if (own.includes(request.method)) return;
  const routed = repository?.table.routes.methodsAt(route.rest ?? '', request) ?? [];
  throw new WrongMethod([...new Set([...own, ...routed])]);
}

/**
 * A form on another site can post `pushkey` or a batch, and the browser adds its user's cookies or password. Browsers
 * send Origin with every POST, and `hg` never does.
 */
function assertNotForged({ route, request }: Exchange, config: Config): void {
  const { origin } = request.headers;
  if (route.kind !== 'wire' || request.method !== 'POST' || origin === undefined || origin === request.origin) return;
  if (mayPush(config, request)) throw new HgwebError('forbidden', 'a page on another site may not push');
}

/** Checks hgweb's access rules, then the extensions' guards. Throws to reject, or returns a guard's own response. */
async function check(exchange: Exchange, via?: 'batch'): Promise<Response | void> {
  const { route, request, repository } = exchange;
  const { kind, command, permission } = route;
  // The rejection page needs its style sheet, and a repository at the root serves the site's static files.
  const isSiteFile = kind === 'command' && command === 'static' && repository?.name === '';
  if (!repository || kind === 'site' || isSiteFile) return assertMethod(exchange);

  demand('read', repository.config, request);
  assertMethod(exchange);
  demand(permission, repository.config, request);
  assertNotForged(exchange, repository.config);
  return repository.table.guards.length > 0 ? guardRoute(exchange, repository, via) : undefined;
}

/** The answer to a request that has no route or no permission, or that a guard answers. */
export async function rejection(exchange: Exchange, via?: 'batch'): Promise<Answer | undefined> {
  const { request, failure } = exchange;
  // A server error says nothing about which methods the URL allows, so it must not become a 405.
  const isServerError = 'failure' in exchange && !(failure instanceof HgwebError && failure.status < 500);
  try {
    if (!USUAL_METHODS.includes(request.method) && !isServerError) assertMethod(exchange);
    if ('failure' in exchange) throw failure;
    return (await check(exchange, via)) ?? undefined;
  } catch (error) {
    return refuse(exchange, error);
  }
}

/** Runs before every cache and queue. */
export const authorize: Step = async (exchange, next) => (await rejection(exchange)) ?? next(exchange);
