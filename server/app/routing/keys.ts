import { hash } from 'node:crypto';
import { isRead, type Request } from '../../http/message.js';
import type { Registration } from '../../registrar/registrar.js';
import { mayRead } from '../../site/permissions.js';
import type { Repository } from '../../site/repository.js';
import type { Site } from '../../site/site.js';
import { mergeState } from '../../wire/answerer.js';
import { spreadHeader } from '../../wire/arguments.js';
import { lookOf, type Route } from '../exchange.js';

/* A key names an answer by all that it depends on, so that it can be kept, and known again. */

const keyOf = (parts: unknown[]): string => hash('sha1', parts.join('\n'), 'base64url');

function isCacheable({ kind, command }: Route, request: Request, { config, theme }: Repository): boolean {
  const isPage = kind === 'command' && command !== 'static' && isRead(request);
  return isPage && config.get('web.cache') && !theme.policy.includes('%nonce%') && mayRead(config, request);
}

/** Arguments that come in a body are not known here, and another's extension may answer by anything. */
function isKeptWire({ gives }: Route, { method, headers }: Request, { config, theme }: Repository): boolean {
  const isKept = gives === 'history' || (gives === 'facts' && theme.isOurs && config.get('web.cache'));
  return isKept && method === 'GET' && headers['x-hgargs-post'] === undefined;
}

/** Whoever wraps a download may count on seeing each one. */
const shapesArchives = ({ kind, args }: Registration): boolean =>
  kind === 'wrapfiles' || (kind === 'wrapwebcommand' && args[0] === 'archive');

/** The keys of a repository's route, and the stamps that they were made from. */
export function keysOf(
  route: Route,
  request: Request,
  site: Site,
  repository: Repository,
): Pick<Route, 'key' | 'download' | 'stamps'> {
  const settings = repository.fingerprint;
  const isPage = isCacheable(route, request, repository);
  if (!isPage && !isKeptWire(route, request, repository)) return { stamps: { settings } };

  const isArchive = isPage && route.command === 'archive' && repository.table.isOurs(shapesArchives);
  // A download is long beside a look at its files, so it is spared none.
  if (route.gives === 'history' || isArchive) repository.store.invalidate();
  const store = repository.store.key();
  const look = isPage ? lookOf(site, repository, route) : undefined;
  const stamps = { settings, store, look };
  const { origin, prefix, path, query, user, groups } = request;
  const parts: unknown[] = [settings, store, look, route.withHidden, query];
  // Beyond that, all who may pull get the same history.
  if (!isPage) {
    if (route.handedOver) parts.push(mergeState(repository));
    const key = keyOf([...parts, spreadHeader(request, 'x-hgarg'), spreadHeader(request, 'x-hgproto')]);
    return route.gives === 'history' ? { stamps, download: key } : { stamps, key };
  }

  parts.push(origin, prefix, path, route.style, route.theme, route.audience);
  // A command may ask for a permission that a group gives.
  if (groups) parts.push(JSON.stringify(groups));
  // Only the user, which comes last, can hold a newline.
  if (user !== undefined) parts.push(user);
  const key = keyOf(parts);
  return { stamps, key, download: isArchive ? key : undefined };
}
