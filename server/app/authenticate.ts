import type { Request } from '../http/message.js';
import type { Site } from '../site/site.js';
import type { Arrival, Exchange } from './exchange.js';
import { route } from './routing/route.js';

/** The name from the first extension that gives one. */
async function askAuthenticators(site: Site, request: Request): Promise<string | undefined> {
  const shown = { ...site.located(request), body: undefined };
  for (const { run } of site.table.authenticators) {
    const user = await run({ ...shown });
    if (user !== undefined) return user;
  }
  return undefined;
}

/**
 * Finds the user, and then routes the request, whose cache keys and lane depend on that. The extensions are asked
 * first. If they name nobody, the request keeps the user that it came with, or else `fallback` may find one.
 *
 * If an extension throws, that becomes the exchange's failure, which the `authorize` step reports.
 */
export async function authenticateAndRoute(
  arrival: Arrival,
  fallback?: () => Promise<string | undefined>,
): Promise<Exchange> {
  const { runtime, request } = arrival;
  let user: string | undefined;
  try {
    if (runtime.site.table.authenticators.length > 0) user = await askAuthenticators(runtime.site, request);
  } catch (failure) {
    return { ...(await route(arrival)), keys: {}, failure };
  }
  user ??= request.user ?? (await fallback?.());
  return route(user === request.user ? arrival : { ...arrival, request: { ...request, user } });
}
