import { HgwebError } from '../../base/errors.js';
import { parseInteger } from '../../config/values.js';
import type { Web } from '../../registrar/web.js';
import { take } from '../../repo/revset/revs.js';

/** How many entries to show: `revcount`, or else a setting. */
export function revcount(web: Web, setting: 'web.maxchanges' | 'web.maxshortchanges'): number {
  const asked = parseInteger(web.params.get('revcount') ?? '');
  const most = web.config.get('web.max-revcount');
  if (asked !== undefined && asked > most) throw new HgwebError('bad-request', `revcount may be at most ${most}`);
  return asked === undefined ? web.config.get(setting) : Math.max(1, asked);
}

/** The URLs of the pages on either side. */
export interface Pager {
  readonly newer?: string;
  readonly older?: string;
}

/** One page of any sequence, by default from the `offset` parameter on. */
export function pageByOffset<T>(
  web: Web,
  items: Iterable<T>,
  count: number,
  offset = Math.max(0, parseInteger(web.params.get('offset') ?? '') ?? 0),
): { items: T[]; pager: Pager } {
  const taken = take(items, count + 1, offset);
  const link = (at: number): string => web.query({ offset: at > 0 ? at : undefined, date: undefined });
  return {
    items: taken.slice(0, count),
    pager: {
      newer: offset > 0 ? link(offset - count) : undefined,
      older: taken.length > count ? link(offset + count) : undefined,
    },
  };
}
