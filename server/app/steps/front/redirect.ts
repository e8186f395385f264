import { hasCode, HgwebError, isTransient, Moved, NoSuchRepository } from '../../../base/errors.js';
import { NEVER_STORED } from '../../../http/caching.js';
import { isRead, textResponse } from '../../../http/message.js';
import { encodePath, headerSafe } from '../../../http/url.js';
import { matchMount } from '../../../site/paths.js';
import type { Mount } from '../../../site/site.js';
import { SiteContext } from '../../context.js';
import type { Exchange, Step } from '../../exchange.js';
import { refuse, reportFailure } from '../../failure.js';
import { route } from '../../routing/route.js';
import { withoutIndex } from '../../routing/target.js';

/**
 * The one request that `hg` posts to a repository's old URL, and it follows no redirect of a POST. Its answer only
 * links to blobs at the new URL. Other requests must not be served in place, as a proxy may guard the new path alone.
 */
const LFS_BATCH = '/.git/info/lfs/objects/batch';

/** The repository that a path is in, or else all those in the folder of that path. */
async function repositoriesAt({ site }: Exchange, path: string): Promise<Mount[]> {
  const mounts = await site.mounts();
  const mount = matchMount(mounts, path, site.charset);
  if (mount) return [mount];
  const all = Array.from(mounts, ([name, root]) => ({ name, root }));
  const folder = withoutIndex(path);
  return all.filter(({ name }) => folder === '' || name.startsWith(`${folder}/`));
}

/** Throws unless the user may read something at the new path. It shows no guard's message, which may name it. */
async function assertMayKnow(exchange: Exchange, { path, to }: Moved): Promise<void> {
  const { site, request } = exchange;
  const web = new SiteContext(exchange);
  let mayLoginHelp = false;
  for (const mount of await repositoriesAt(exchange, to)) {
    try {
      return void (await web.mention(await site.repositoryFor(mount, request.user)));
    } catch (error) {
      if (isTransient(error) || hasCode(error, 'interrupted')) throw error;
      mayLoginHelp ||= reportFailure(error, exchange).code === 'unauthorized';
    }
  }
  // `hg` sends its password only after a 401.
  throw mayLoginHelp ? new HgwebError('unauthorized', 'read not authorized') : new NoSuchRepository(path);
}

/** Sends a request for a path under `[redirects]` to its new address. */
export const redirect: Step = async (exchange, next) => {
  const { request, failure } = exchange;
  if (!(failure instanceof Moved)) return next(exchange);
  try {
    await assertMayKnow(exchange, failure);
  } catch (error) {
    return refuse(exchange, error);
  }
  const path = `/${encodePath(failure.to)}${failure.to && request.path.endsWith('/') ? '/' : ''}`;
  if (request.method === 'POST' && path.endsWith(LFS_BATCH) && !request.query)
    return next(await route({ ...exchange, request: { ...request, path } }));
  const location = request.prefix + path + (request.query && `?${headerSafe(request.query)}`);
  // A browser would cache a permanent redirect for good, though a new repository may take the old name.
  const headers = { location, 'cache-control': NEVER_STORED };
  return textResponse(isRead(request) ? 301 : 308, `moved to ${location}`, headers);
};
