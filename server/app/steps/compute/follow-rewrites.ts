import { UnknownRevision } from '../../../base/errors.js';
import { shortNode } from '../../../base/text/bytes.js';
import { NEVER_STORED } from '../../../http/caching.js';
import { textResponse } from '../../../http/message.js';
import { successorsOfHash } from '../../../repo/core/rewrites.js';
import { RepositoryContext } from '../../context.js';
import type { Step } from '../../exchange.js';
import { addressWith } from '../../not-found.js';

/** A hash in the URL of a download promises its content. */
const DOWNLOADS = ['archive', 'rawfile'];

/**
 * Redirects a page of a changeset that has been rewritten to the same page of its successor. With several successors
 * or none, the error page says so. Other styles keep hgweb's 404, as a script could not tell that it got something else.
 */
export const followRewrites: Step = async (exchange, next) => {
  try {
    return await next(exchange);
  } catch (error) {
    const { repository, route, nested } = exchange;
    const isOurPage = route.kind === 'command' && route.style === 'html' && route.theme === undefined;
    if (!(error instanceof UnknownRevision) || !repository || !isOurPage || DOWNLOADS.includes(route.command))
      throw error;
    const web = new RepositoryContext(exchange, repository);
    const [successor, ...others] = successorsOfHash(web.repo, error.asked) ?? [];
    if (successor === undefined || others.length > 0) throw error;
    const location = addressWith(web, error.asked, shortNode(web.repo.dag.node(successor)), shortNode(error.asked));
    if (location === undefined) throw error;
    // The successor may be rewritten in its turn.
    return { ...textResponse(302, `rewritten; see ${location}`, { location, 'cache-control': NEVER_STORED }), nested };
  }
};
