import { HgwebError } from '../../base/errors.js';
import type { Rev } from '../../base/text/bytes.js';
import { parseInteger } from '../../config/values.js';
import { integer, text, type JsonFields } from '../../registrar/json-schema.js';
import type { View, Web } from '../../registrar/web.js';
import type { Changeset, Repo } from '../../repo/core/model.js';

/** How many entries to show: `revcount`, or else a setting. */
export function revcount(web: Web, setting: 'web.maxchanges' | 'web.maxshortchanges'): number {
  const asked = parseInteger(web.params.get('revcount') ?? '');
  const most = web.config.get('web.max-revcount');
  if (asked !== undefined && asked > most) throw new HgwebError('bad-request', `revcount may be at most ${most}`);
  return asked === undefined ? web.config.get(setting) : Math.max(1, asked);
}

export const PAGE_PARAMETERS: JsonFields = {
  revcount: integer('The number of changesets on a page, up to `web.max-revcount`.'),
  cursor: text('Where the page starts. Take it from the `Link` header of the page before.'),
};

/** Those of `pageOfList`. */
export const LIST_PARAMETERS: JsonFields = {
  ...PAGE_PARAMETERS,
  offset: integer('Skips this many changesets. Unlike a cursor, it shifts with each push.'),
};

/** The URLs of the pages on either side. */
export interface Pager {
  readonly newer?: string;
  readonly older?: string;
}

/** A view of one page of a list, with its `Link` header. */
export const withNextLink = <T extends { pager: Pager }>(view: View<T>): View<T> => ({
  ...view,
  next: view.data.pager.older,
});

/**
 * A place in a list of changesets, written as `REV[-TOP[-REPEAT]][r]`. It has revs and not nodes: a push changes no
 * rev, and a rev still marks a place when its changeset has been hidden, without revealing anything about it.
 */
export interface Cursor {
  /** The rev of the page's first entry. */
  readonly rev: Rev;
  /** The tip when the first page was made. Later revs stay out of the list. */
  readonly top?: Rev;
  /** How many earlier entries have the same rev. A file's log can have a changeset under two paths. */
  readonly repeat?: number;
  /** The entry before it has a lower rev. */
  readonly isRising?: boolean;
}

const CURSOR_FORM = /^(\d{1,10})(?:-(\d{1,10})(?:-(\d{1,10}))?)?(r)?$/;

export function formatCursor({ rev, top, repeat, isRising }: Cursor): string {
  return [rev, top, repeat || undefined].filter((part) => part !== undefined).join('-') + (isRising ? 'r' : '');
}

/** A jump to a date starts anew, even from a form that has passed the cursor on. */
export function cursorOf({ params }: Web): Cursor | undefined {
  const text = params.get('cursor');
  if (!text || params.get('date')) return undefined;
  const [, rev, top, repeat = 0, rising] = CURSOR_FORM.exec(text) ?? [];
  if (!rev) throw new HgwebError('bad-request', 'cursor must come from a link to another page of the list');
  return { rev: Number(rev), top: top ? Number(top) : undefined, repeat: Number(repeat), isRising: !!rising };
}

/** The history as it was for the first page, in which `tip`, `-10` or `default` must be looked up. */
export function historyOfFirstPage(web: Web): Repo {
  const top = cursorOf(web)?.top;
  return top === undefined ? web.repo : web.repo.upTo(top);
}

/** What a symbol meant on the first page, where that can differ from today. Its `repo` is the history of that time. */
export function asOnFirstPage(web: Web, symbol: string, history = historyOfFirstPage(web)): Changeset | undefined {
  return history === web.repo ? undefined : history.lookup(symbol);
}

/** Where a cursor points when its own entry has left the list. Only a list in the order of its revs can tell. */
function placeAfterLoss(revs: readonly Rev[], { rev, isRising }: Cursor): number {
  const precedes = (a: Rev, b: Rev): boolean => (isRising ? a < b : a > b);
  if (revs.some((one, i) => i > 0 && precedes(one, revs[i - 1])))
    throw new HgwebError('not-found', "this page's first changeset has left the list; start again from the first page");
  return revs.filter((one) => one === rev || precedes(one, rev)).length;
}

interface Listing<T> {
  readonly items: Iterable<T>;
  readonly revOf: (item: T) => Rev;
  readonly count: number;
  /** Where the page starts if there is no cursor. By default, the `offset` parameter. */
  readonly offset?: number;
}

/** One page of any list of changesets. It reads the list only as far as the first entry of the next page. */
export function pageOfList<T>(web: Web, { items, revOf, count, offset }: Listing<T>): { items: T[]; pager: Pager } {
  const cursor = cursorOf(web);
  const top = cursor?.top ?? web.repo.tipRev;
  let start = cursor ? Infinity : (offset ?? Math.max(0, parseInteger(web.params.get('offset') ?? '') ?? 0));
  let repeat = 0;
  const read: T[] = [];
  for (const item of items) {
    if (revOf(item) > top) continue;
    if (revOf(item) === cursor?.rev && repeat++ === cursor.repeat) start = read.length;
    if (read.push(item) > start + count) break;
  }
  const revs = read.map(revOf);
  start = cursor && start === Infinity ? placeAfterLoss(revs, cursor) : Math.min(start, read.length);

  const cursorAt = (at: number): string => {
    const rev = revs[at];
    const repeat = revs.filter((other, i) => i < at && other === rev).length;
    return formatCursor({ rev, top, repeat, isRising: revs[at - 1] < rev });
  };
  const link = (at: number): string =>
    web.query({ cursor: at > 0 ? cursorAt(at) : undefined, offset: undefined, date: undefined });
  const end = start + count;
  return {
    items: read.slice(start, end),
    pager: { newer: start > 0 ? link(start - count) : undefined, older: end < read.length ? link(end) : undefined },
  };
}
