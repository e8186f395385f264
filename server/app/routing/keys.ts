import { hash } from 'node:crypto';
import { isRead, type Request } from '../../http/message.js';
import type { Registration } from '../../registrar/registrar.js';
import { mayRead } from '../../site/permissions.js';
import type { Repository } from '../../site/repository.js';
import type { Site } from '../../site/site.js';
import { mergeState } from '../../wire/answerer.js';
import { spreadHeader } from '../../wire/arguments.js';
import { audienceFor, themeKeyOf, type CacheKeys, type Route } from '../exchange.js';

/* A cache key covers everything that an answer depends on, except the files that are recorded as its dependencies. */

const keyOf = (parts: unknown[]): string => hash('sha1', parts.join('\n'), 'base64url');

function isCacheablePage({ kind, command }: Route, request: Request, { config, theme }: Repository): boolean {
  const isPage = kind === 'command' && command !== 'static' && isRead(request);
  return isPage && config.get('web.cache') && !theme.policy.includes('%nonce%') && mayRead(config, request);
}

/** Arguments in a request's body are not known here, so such a call is not cacheable. */
function isCacheableCall({ gives }: Route, { method, headers }: Request, { config }: Repository): boolean {
  const isCacheable = gives === 'history' || (gives === 'facts' && config.get('web.cache'));
  return isCacheable && method === 'GET' && headers['x-hgargs-post'] === undefined;
}

/** An extension that wraps archives may count on seeing each one. */
const shapesArchives = ({ kind, args }: Registration): boolean =>
  kind === 'wrapfiles' || (kind === 'wrapwebcommand' && args[0] === 'archive');

export function keysOf(route: Route, request: Request, site: Site, repository: Repository, since?: number): CacheKeys {
  const settings = repository.fingerprint;
  const isPage = isCacheablePage(route, request, repository);
  if (!isPage && !isCacheableCall(route, request, repository)) return { settings };

  const store = repository.store.key(since);
  const { origin, prefix, path, query, user, groups } = request;
  const parts: unknown[] = [settings, store, route.withHidden, query];
  // Everyone who may pull gets the same history, so these keys have no user.
  if (!isPage) {
    if (route.handover) parts.push(mergeState(repository));
    const key = keyOf([...parts, spreadHeader(request, 'x-hgarg'), spreadHeader(request, 'x-hgproto')]);
    return route.gives === 'history' ? { settings, store, download: key } : { settings, store, response: key };
  }

  const theme = themeKeyOf(site, repository, route);
  parts.push(theme, origin, prefix, path, route.style, route.theme, audienceFor({ request, repository }));
  // A command may demand a permission that a group grants.
  if (groups) parts.push(JSON.stringify(groups));
  // Only the user's name can contain a newline, so it comes last.
  if (user !== undefined) parts.push(user);
  const response = keyOf(parts);
  const isArchive = route.command === 'archive' && !repository.table.hasThirdParty(shapesArchives);
  return { settings, store, theme, response, download: isArchive ? response : undefined };
}
