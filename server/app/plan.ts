import { etagOf, isRead } from './caching.js';
import type { Request } from '../http/message.js';
import { mayRead } from '../site/permissions.js';
import type { Site } from '../site/site.js';
import { findTarget, type WireProtocol } from './route.js';
import { chooseStyle } from '../registrar/view.js';
import { isCostly } from './context.js';

/** What a host can know of a request without running it. */
export interface Plan {
  readonly kind: 'wire' | 'page' | 'costly';
  /** The ETag that the answer will have if it can be cached. */
  readonly etag?: string;
  /** The stamps that were found current; see `vouchFor`. */
  readonly stamps?: string[];
}

export async function planRequest(site: Site, request: Request, wire: WireProtocol): Promise<Plan> {
  try {
    const target = await findTarget(site, request, wire);
    if (target.kind === 'wire' || target.kind === 'route') return { kind: 'wire' };
    if (target.kind !== 'command' || !isRead(request) || !mayRead(target.repository.config, request.user))
      return { kind: 'page' };
    const { repository, params } = target;
    const { stamp, setUpFrom } = repository;
    const entry = repository.table.commands.get(target.command);
    const style = chooseStyle(params.get('style'), repository.config.get('web.style'));
    return {
      kind: entry && isCostly(entry, params) ? 'costly' : 'page',
      etag: etagOf(site.located(request), repository, stamp, style),
      stamps: [stamp.toString(), setUpFrom.toString()],
    };
  } catch {
    // The application will meet the same failure, and answer it properly.
    return { kind: 'page' };
  }
}
