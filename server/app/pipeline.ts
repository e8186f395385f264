import type { Answer } from '../http/answer.js';
import { authenticateAndRoute } from './authenticate.js';
import { chain, type Arrival, type Next, type Step } from './exchange.js';
import { compress } from './steps/compute/compress.js';
import { dispatch } from './steps/compute/dispatch.js';
import { errorPage } from './steps/compute/error-page.js';
import { etag } from './steps/compute/etag.js';
import { followRewrites } from './steps/compute/follow-rewrites.js';
import { retry } from './steps/compute/retry.js';
import { securityHeaders } from './steps/compute/security-headers.js';
import { withoutTags } from './steps/compute/without-tags.js';
import { addHeaders } from './steps/front/add-headers.js';
import { authorize } from './steps/front/authorize.js';
import { diskCache } from './steps/front/disk-cache.js';
import { dropBodyOfHead } from './steps/front/drop-body-of-head.js';
import { guardNestedCommands } from './steps/front/guards.js';
import { handOver } from './steps/front/hand-over.js';
import { limitDownloads } from './steps/front/limit-downloads.js';
import { limitUploads } from './steps/front/limit-uploads.js';
import { notifyListeners } from './steps/front/notify-listeners.js';
import { plainErrors } from './steps/front/plain-errors.js';
import { redirect } from './steps/front/redirect.js';
import { responseCache } from './steps/front/response-cache.js';
import { revalidate } from './steps/front/revalidate.js';
import { schedule } from './steps/front/schedule.js';
import { askSiteGuards } from './steps/front/site-guards.js';
import { spliceClone } from './steps/front/splice-clone.js';
import { wrapWire } from './steps/front/wrap-wire.js';

/*
 * Every step of a request, in order. `handle` finds the user and routes the request, which then goes down these two
 * lists. Each step may answer by itself, or call the next one and change its answer on the way back up.
 */

/** These run on the thread where the request arrives. None reads history, unless an extension does. */
const FRONT: Step[] = [
  notifyListeners, // Tells the extensions how the request ended.
  addHeaders, // Adds the extensions' headers.
  dropBodyOfHead,
  plainErrors, // Turns a rejection by a queue or a limit into a response.
  redirect, // Sends a renamed repository's old URLs to the new ones.
  authorize, // Applies hgweb's access rules, and then the extensions' guards.
  askSiteGuards, // Lets an extension reject a request that is allowed, such as a scraper's.
  revalidate, // Answers conditional requests.
  guardNestedCommands, // Asks the guards about commands that the route did not foresee.
  limitUploads, // Counts a request's body against the memory budget.
  wrapWire, // Runs the extensions' wrappers of wire commands.
  limitDownloads, // Counts a response against the memory budget until it has been sent.
  responseCache,
  spliceClone, // Builds a clone from cached ranges of history.
  diskCache,
  handOver, // Gives a push, or a read that needs Python, to Mercurial.
  schedule, // Queues the request, and picks the thread that runs the rest.
];

/** These run on the thread that `schedule` picked. `dispatch` follows them, and runs the command. */
const COMPUTE: Step[] = [
  compress,
  securityHeaders,
  errorPage, // Turns an exception into a page.
  followRewrites, // Redirects from an amended changeset's page to its successor's.
  etag, // Records the files that are read, and sets the caching headers.
  retry, // Starts again if history was rewritten meanwhile.
  withoutTags, // Makes a page without tags if those are damaged.
];

/** The second list alone, for a worker. */
export const compute: Next = chain(COMPUTE, dispatch);
/** Both lists, for a request that has been routed. */
export const respond: Next = chain(FRONT, compute);

export async function handle(arrival: Arrival): Promise<Answer> {
  return respond(await authenticateAndRoute(arrival));
}
