import { HgwebError } from '../../base/errors.js';
import type { Rev } from '../../base/text/bytes.js';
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

/** One page of the shown revs that pass a test, from `start` down, with links to those around it. */
export function pageOfRevs(
  web: Web,
  command: string,
  start: Rev,
  count: number,
  test: (rev: Rev) => boolean = () => true,
): { revs: Rev[]; pager: Pager } {
  const { repo } = web;
  const revs: Rev[] = [];
  for (let rev = start; rev >= 0 && revs.length <= count; rev--) if (repo.has(rev) && test(rev)) revs.push(rev);
  let newer: Rev | undefined;
  for (let rev = start + 1, left = count; rev <= repo.tipRev && left > 0; rev++) {
    if (repo.has(rev) && test(rev)) [newer, left] = [rev, left - 1];
  }
  const query = { revcount: web.params.get('revcount'), branch: web.params.get('branch') };
  const link = (rev: Rev | undefined): string | undefined =>
    rev === undefined
      ? undefined
      : web.links.to(command, rev === repo.tipRev ? 'tip' : repo.dag.node(rev).slice(0, 12), '', query);
  return { revs: revs.slice(0, count), pager: { newer: link(newer), older: link(revs.at(count)) } };
}

/** One page of any sequence, by the `offset` parameter. */
export function pageByOffset<T>(web: Web, items: Iterable<T>, count: number): { items: T[]; pager: Pager } {
  const offset = Math.max(0, parseInteger(web.params.get('offset') ?? '') ?? 0);
  const taken = take(items, count + 1, offset);
  const link = (at: number): string => web.query({ offset: at > 0 ? at : undefined });
  return {
    items: taken.slice(0, count),
    pager: {
      newer: offset > 0 ? link(offset - count) : undefined,
      older: taken.length > count ? link(offset + count) : undefined,
    },
  };
}
