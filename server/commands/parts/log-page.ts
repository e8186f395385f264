import { UnknownRevision } from '../../base/errors.js';
import { shortNode, type Rev } from '../../base/text/bytes.js';
import { parseBoolean } from '../../config/values.js';
import { encodeComponent } from '../../http/url.js';
import { hash, integer, list, record, text, toggle, type JsonFields } from '../../registrar/json-schema.js';
import type { JsonSchema } from '../../registrar/options.js';
import type { Web } from '../../registrar/web.js';
import { optionsIn, without } from '../../render/page-address.js';
import type { Changeset, Repo } from '../../repo/core/model.js';
import { ancestorsOf } from '../../repo/history/ancestry.js';
import { dayAskedFor, placeOfDay } from './day.js';
import { asOnFirstPage, cursorOf, formatCursor, PAGE_PARAMETERS, type Cursor, type Pager } from './paging.js';

/** Those that a file's log takes too. */
export const SCOPE_PARAMETERS: JsonFields = {
  ancestors: toggle('1 lists only ancestors of the revision. By default, earlier changesets of any branch are listed.'),
  date: text('Starts at the end of a day, month or year: `2020-12-31`, `2020-12` or `2020`.'),
};

export const LOG_PARAMETERS: JsonFields = {
  ...PAGE_PARAMETERS,
  ...SCOPE_PARAMETERS,
  from: text('Starts at this revision, without changing which changesets are in the list.'),
};

export function logSchema(title: string, entry: JsonSchema): JsonSchema {
  return record(title, {
    node: hash('The changeset that the log starts from.'),
    changeset_count: integer('The number of revisions in the repository, secret and hidden ones too.'),
    changesets: list(entry, 'Newest first.'),
  });
}

/** The revs that a log may list. */
interface LogScope {
  readonly top: Rev;
  has(rev: Rev): boolean;
}

export interface LogPage {
  /** The changeset that the page is about, and what links should call it. */
  readonly changeset: Changeset;
  readonly symbol: string;
  readonly revs: Rev[];
  readonly pager: Pager;
  /** It keeps to what its revision descends from. */
  readonly ancestors: boolean;
}

/** Our page of a name's log is that name's history. Scripts and themes get hgweb's list, unless they ask. */
export function keepsToAncestors(web: Web, template: string): boolean {
  const [asked, symbol] = [web.params.get('ancestors'), web.params.get('node')];
  if (asked !== undefined) return parseBoolean(asked) ?? true;
  return symbol !== undefined && web.showsOurPage(template) && web.repo.isName(symbol);
}

/** The history of a branch is that of all its open heads. */
function historyOf({ repo, rev }: Changeset, symbol: string): LogScope {
  const name = repo.charset.readable(symbol);
  const isTaken = (repo.bookmarks.get(name) ?? repo.tags.get(name)) !== undefined;
  const branch = !isTaken && repo.isName(symbol) ? repo.branches.get(name) : undefined;
  const others = branch?.heads.filter((head) => !repo.fqbnTable.closes(head)) ?? [];
  const ancestors = ancestorsOf(repo.dag, [rev, ...others]);
  return { top: rev, has: (at) => ancestors.has(at) };
}

function shownRevs(repo: Repo, branch: string | undefined): LogScope {
  if (branch === undefined) return { top: repo.tipRev, has: (rev) => repo.has(rev) };
  const table = repo.fqbnTable;
  return { top: repo.tipRev, has: (rev) => repo.has(rev) && table.names[table.idOf(rev)] === branch };
}

/** Up to `count` of a scope's revs, going from one in steps of 1 or -1. */
function walk(scope: LogScope, from: Rev, step: number, count: number): Rev[] {
  const revs: Rev[] = [];
  for (let rev = from; rev >= 0 && rev <= scope.top && revs.length < count; rev += step)
    if (scope.has(rev)) revs.push(rev);
  return revs;
}

/** Where the page begins: at `date`, `cursor`, `from` or the revision. Before the first date, it is the last page. */
function startOf(web: Web, scope: LogScope, { rev }: Changeset, count: number): Rev {
  const { repo } = web;
  const day = dayAskedFor(web);
  if (day) {
    const log = walk(scope, scope.top, -1, Infinity);
    const place = placeOfDay(log, (at) => repo.changeset(at).date, day);
    return log.at(place < log.length ? place : Math.max(0, log.length - count)) ?? rev;
  }
  const from = web.params.get('from');
  const start = cursorOf(web)?.rev ?? (from ? repo.resolve(from) : rev);
  if (start === undefined) throw new UnknownRevision(from ?? '');
  return Math.min(start, scope.top);
}

interface LogRequest {
  readonly command: string;
  /** That of hgweb's themes. */
  readonly template: string;
  readonly count: number;
  readonly branch?: string;
}

/** The address of a page of a log, in this request's style and with its other parameters. */
function addressOf(web: Web, command: string, symbol: string, cursor: Cursor | undefined): string {
  const given = without(optionsIn(web.given), ['date', 'from', 'cursor']);
  const style = 'style' in given ? undefined : web.params.get('style');
  const query = { ...given, cursor: cursor && formatCursor(cursor) };
  return web.links.to(style ? `${encodeComponent(style)}-${command}` : command, symbol, '', query);
}

/** One page of the log of a changeset, with links to those around it. */
export function pageOfLog(web: Web, named: Changeset, symbol: string, request: LogRequest): LogPage {
  const { command, template, count, branch } = request;
  const { repo } = web;
  const cursor = cursorOf(web);
  const ancestors = branch === undefined && keepsToAncestors(web, template);
  const scope = ancestors ? historyOf(asOnFirstPage(web, symbol) ?? named, symbol) : shownRevs(repo, branch);
  const start = startOf(web, scope, named, count);
  const revs = walk(scope, start, -1, count + 1);

  // All the changesets below a rev are the same list whatever is pushed, so only a list of ancestors needs a `top`.
  const top = ancestors ? (cursor?.top ?? repo.tipRev) : undefined;
  const link = (rev: Rev | undefined): string | undefined =>
    rev === undefined
      ? undefined
      : addressOf(web, command, ancestors ? symbol : 'tip', rev === scope.top ? undefined : { rev, top });
  const pager = { newer: link(walk(scope, start + 1, 1, count).at(-1)), older: link(revs.at(count)) };
  const page = { revs: revs.slice(0, count), pager, ancestors };
  if (ancestors || !cursor || revs.length === 0) return { ...page, changeset: named, symbol };
  const first = repo.changeset(revs[0]);
  return { ...page, changeset: first, symbol: shortNode(first.node) };
}
