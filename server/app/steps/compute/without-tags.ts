import { hasCode, isDamage } from '../../../base/errors.js';
import { discard } from '../../../http/streams.js';
import { RepositoryContext } from '../../context.js';
import type { Step } from '../../exchange.js';

/**
 * Nearly every page shows tags, so damage to `.hgtags` would break them all. An HTML page is rendered again without the
 * tags. Other styles fail, since a script could not tell that the tags are missing.
 */
export const withoutTags: Step = async (exchange, next) => {
  try {
    return await next(exchange);
  } catch (error) {
    const { snapshot, repository, route } = exchange;
    if (!isDamage(error) || !snapshot || !repository || route.kind !== 'command' || route.style !== 'html') throw error;
    if (new RepositoryContext(exchange, repository).unlessDamaged(() => snapshot.tags)) throw error;
    exchange.snapshot = snapshot.withoutTags();
    const response = await next(exchange).catch((again: unknown) => {
      // A name that is not found now may be a tag.
      throw hasCode(again, 'not-found') ? error : again;
    });
    const { headers, body } = response;
    // An archive or a raw file has this style too, and a file's own type may be HTML.
    if (headers['content-type']?.startsWith('text/html') && !headers['content-disposition']) return response;
    await discard(body);
    throw error;
  }
};
