import { explain, hasCode, HgwebError, isTransient } from '../../base/errors.js';
import { discard } from '../../http/streams.js';
import { isView } from '../../registrar/view.js';
import type { Result, SiteWeb, Web } from '../../registrar/web.js';

/* For a page that is made from what other commands give, so that their guards and wrappers apply. */

/** Runs a command for its view. A wrapper may give a response instead, whose body is then discarded. */
export async function runForView(web: Web, command: string): Promise<Result> {
  const result = await web.run(command);
  if (!isView(result)) await discard(result.body);
  return result;
}

/** Reads one repository for a page of the site. Undefined if it refuses or fails. `page` names that page in the log. */
export async function fromRepository<T>(
  site: SiteWeb,
  url: string,
  page: string,
  read: (web: Web) => Promise<T>,
): Promise<T | undefined> {
  try {
    const web = await site.open(url);
    return web && (await read(web));
  } catch (error) {
    if (isTransient(error) || hasCode(error, 'interrupted')) throw error;
    if (!(error instanceof HgwebError) || error.status >= 500)
      site.log('error', `${url} is left out of the site's ${page}: ${explain(error)}`);
    return undefined;
  }
}
