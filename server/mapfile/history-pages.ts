import { UnknownRevision } from '../base/errors.js';
import { NULL_REV, shortNode, type Rev } from '../base/text/bytes.js';
import { statusOf, type ChangesetData } from '../commands/diffs/changeset.js';
import type { LogData } from '../commands/history/changelog.js';
import { graphRows, strokeFinder, type GraphData } from '../commands/history/graph.js';
import { MODES, type SearchData } from '../commands/history/search.js';
import { entriesOf, someFiles, type Entry } from '../commands/parts/entry.js';
import { hgwebName, withoutTip, type Name, type NameKind, type NamesData } from '../commands/parts/names.js';
import { revcount } from '../commands/parts/paging.js';
import type { SummaryData } from '../commands/summary.js';
import type { Web } from '../registrar/web.js';
import type { GraphEdge } from '../repo/core/graph.js';
import type { Changeset } from '../repo/core/model.js';
import { take } from '../repo/revset/revs.js';
import { search } from '../repo/revset/search.js';
import { DateValue } from '../templater/date-value.js';
import { asBytes } from '../templater/filters.js';
import { List, rows, Rows } from '../templater/lists.js';
import { Decimal, type Keywords, type Value } from '../templater/values.js';
import { CHANGESET } from './context.js';
import { diffRows, diffStats, totalOf, type FileStat } from './diffs.js';
import {
  archivesAt,
  entryKeywords,
  EntryKeywords,
  nameRows,
  relatives,
  symbolicRevision,
  type ThemedRequest,
} from './entries.js';
import { graphSymbol, isCheckedOut } from './log-keywords.js';
import { countKeywords, navigation, stripes, stripesFromBelow } from './paging.js';

/* The keywords of the pages that list changesets or names. */

const ROW_HEIGHT = 39;

/** The first `web.maxfiles` files, and then a mark if there are more. */
function fileLinks({ web }: ThemedRequest, entry: Entry): Rows {
  const make = (): Keywords[] => {
    const { files, more } = someFiles(web, entry);
    return [...files.map((path) => ({ node: entry.node, file: asBytes(path) })), ...(more > 0 ? [{}] : [])];
  };
  return new Rows(make, (keywords) => ('file' in keywords ? 'filedifflink' : 'fileellipses'));
}

function listedKeywords(request: ThemedRequest, entry: Entry, parity: number): Keywords {
  return {
    parity,
    changelogtag: () => nameRows(request, entry.tags, 'tag', 'changelogtag'),
    files: () => fileLinks(request, entry),
  };
}

/** In a log, a lone parent or child goes without saying if it is the next row. */
class LogEntryKeywords extends EntryKeywords {
  readonly #request: ThemedRequest;

  constructor(request: ThemedRequest, entry: Entry, parity: number) {
    super(request, entry);
    this.#request = request;
    Object.assign(this, listedKeywords(request, entry, parity));
  }

  #unlessNext(found: Changeset[], step: number): Value {
    return relatives(this.#request, found.length === 1 && found[0].rev === this[CHANGESET].rev + step ? [] : found);
  }

  get allparents(): Value {
    return super.parent;
  }

  override get parent(): Value {
    return this.#unlessNext(this[CHANGESET].parents, -1);
  }

  override get child(): Value {
    return this.#unlessNext(this[CHANGESET].children, 1);
  }
}

/** What the log and the graph share, and the entry that the next page starts with. */
function pageOfHistory(
  request: ThemedRequest,
  { node, entries }: Pick<LogData, 'node' | 'entries'>,
  count: number,
): { keywords: ReturnType<typeof countKeywords>; rev: Rev; next: Entry[] } {
  const { web, session } = request;
  const { repo } = web;
  const rev = repo.revOf(node) ?? NULL_REV;
  const keywords = {
    ...countKeywords(web, session, count),
    node,
    rev,
    symrev: symbolicRevision(request, 'tip'),
    changesets: repo.dag.length,
    archives: archivesAt(request, 'tip'),
    changenav: () => navigation(rev, count, repo.dag.length, (at) => (repo.has(at) ? repo.dag.node(at) : undefined)),
  };
  return { keywords, rev, next: entriesOf(web, take(repo.revs((entries.at(-1)?.rev ?? 0) - 1), 1)) };
}

export function logPage(setting: 'web.maxchanges' | 'web.maxshortchanges') {
  return (data: LogData, request: ThemedRequest): Keywords => {
    const { keywords, next } = pageOfHistory(request, data, revcount(request.web, setting));
    const parity = stripes(request.web.config);
    const [entries, following] = [data.entries, next].map((list) =>
      list.map((entry) => new LogEntryKeywords(request, entry, parity())),
    );
    return {
      ...keywords,
      query: '',
      entries: rows(entries),
      latestentry: rows(entries.slice(0, 1)),
      nextentry: rows(following),
    };
  };
}

/** What the graph's script draws from: every row from `top` down to the page's last. */
function drawingRows(web: Web, top: string, last: Rev): Keywords[] {
  const start = web.repo.lookup(top);
  if (!start) throw new UnknownRevision(top);
  const revs: Rev[] = [];
  for (const rev of web.repo.revs(start.rev)) {
    if (rev < last) break;
    if (revs.push(rev) > web.config.get('web.max-revcount'))
      throw web.error('bad-request', 'graphtop is further up than web.max-revcount allows');
  }
  const strokeOf = strokeFinder(web);
  const list = (values: Value[]): List => new List(values, 'item');
  return graphRows(web, revs).map(({ column, line, edges }, row) => {
    const changeset = web.repo.changeset(revs[row]);
    return {
      node: shortNode(changeset.node),
      graphnode: (isCheckedOut(changeset) ? '@' : '') + graphSymbol(changeset),
      vertex: list([column, line]),
      edges: list(
        edges.map((edge) =>
          list([edge.column, edge.nextColumn, edge.line, strokeOf(edge.to).width, strokeOf(edge.to).color]),
        ),
      ),
    };
  });
}

export function graphPage(data: GraphData, request: ThemedRequest): Keywords {
  const { web } = request;
  const count = revcount(web, 'web.maxshortchanges');
  const { keywords, rev, next } = pageOfHistory(request, data, count);
  const top = web.params.get('graphtop') ?? data.node;
  const strokeOf = strokeFinder(web);
  const edgeOf = ({ column, nextColumn, color, to }: GraphEdge): Keywords => ({
    col: column,
    nextcol: nextColumn,
    color,
    width: strokeOf(to).width,
    bcolor: strokeOf(to).color,
  });
  const nodes = (): Keywords[] => {
    const parity = stripes(web.config);
    return data.entries.map((entry, row) => {
      const { column, color, edges } = data.rows[row];
      return entryKeywords(request, entry, {
        col: column,
        color,
        row,
        nextrow: row + 1,
        parity: parity(),
        edges: () => rows(edges.map(edgeOf)),
      });
    });
  };
  return {
    ...keywords,
    uprev: Math.min(Math.max(0, web.repo.dag.length - 1), rev + count),
    downrev: Math.max(0, rev - count),
    graphvars: keywords.sessionvars.with({ graphtop: asBytes(top) }),
    rows: data.entries.length,
    bg_height: ROW_HEIGHT,
    nextentry: rows(next.map((entry) => new EntryKeywords(request, entry))),
    jsdata: new Rows(() => drawingRows(web, top, data.entries.at(-1)?.rev ?? 0)),
    nodes: new Rows(nodes),
  };
}

export function searchPage({ query, mode, entries }: SearchData, request: ThemedRequest): Keywords {
  const { web, session } = request;
  const asked = asBytes(web.params.get('rev') ?? '');
  const parity = stripes(web.config);
  function* found(): Generator<Keywords> {
    for (const entry of entries) yield entryKeywords(request, entry, listedKeywords(request, entry, parity()));
  }
  const forced = web.params.has('forcekw');
  return {
    ...countKeywords(web, session, revcount(web, 'web.maxchanges'), { rev: asked }),
    query: asked,
    node: web.repo.tip.node,
    symrev: 'tip',
    entries: new Rows(found, 'searchentry'),
    archives: archivesAt(request, 'tip'),
    modedesc: MODES[mode],
    showforcekw: mode === 'keyword' ? '' : MODES.keyword,
    showunforcekw: () => (forced ? MODES[search(web.repo, web.repository.table.predicates, query).mode] : ''),
  };
}

/** A list of tags, bookmarks or branches. Lists that share `parity` go on counting where the last one stopped. */
function namedRows(
  { coder }: ThemedRequest,
  kind: NameKind,
  names: readonly Name[],
  parity: () => number,
  template?: string,
): Rows {
  return new Rows(function* () {
    for (const named of names) {
      const { changeset, status } = named;
      yield {
        parity: parity(),
        [kind]: coder.encode(hgwebName(kind, named)),
        node: changeset.node,
        date: new DateValue(changeset.date),
        ...(status && { status }),
      };
    }
  }, template);
}

export function namesPage(kind: NameKind) {
  return ({ names }: NamesData, request: ThemedRequest): Keywords => {
    const { repo, config } = request.web;
    const parity = stripes(config);
    const given = withoutTip(kind, names);
    return {
      node: repo.tip.node,
      entries: namedRows(request, kind, names, parity),
      entriesnotip: namedRows(request, kind, given, parity),
      latestentry: namedRows(request, kind, given.slice(0, 1), kind === 'branch' ? stripes(config) : parity),
      lastchange: rows([{ date: new DateValue(given.at(0)?.changeset.date ?? [0, 0]) }]),
    };
  };
}

export function summaryPage(data: SummaryData, request: ThemedRequest): Keywords {
  const { web, coder } = request;
  const { config, repo } = web;
  // hgweb counts concealed changesets among the latest.
  const places = Math.min(repo.dag.length, config.get('web.maxchanges'));
  const latest = data.entries.filter(({ rev }) => rev >= repo.dag.length - places);
  const parities = stripesFromBelow(config, latest.length, places);
  return {
    desc: coder.encode(data.description) || 'unknown',
    owner: coder.encode(data.contact) || 'unknown',
    lastchange: new DateValue(data.tip.date),
    tags: () => namedRows(request, 'tag', data.tags, stripes(config), 'tagentry'),
    bookmarks: () => namedRows(request, 'bookmark', data.bookmarks, stripes(config)),
    branches: namedRows(request, 'branch', data.branches, stripes(config)),
    shortlog: rows(
      latest.map((entry, i) => entryKeywords(request, entry, { parity: parities[i] })),
      'shortlogentry',
    ),
    node: data.tip.node,
    symrev: 'tip',
    archives: archivesAt(request, 'tip'),
    labels: coder.list(data.labels, 'label'),
  };
}

function statRows({ web }: ThemedRequest, { changeset, diff }: ChangesetData, stats: () => FileStat[]): Rows {
  const parity = stripes(web.config);
  const touched = new Set(diff.target.files.map(asBytes));
  function* make(): Generator<Keywords> {
    const most = stats().reduce((largest, { added, removed }) => Math.max(largest, added + removed), 0);
    const percent = (lines: number): Value => (most === 0 ? 0 : new Decimal((lines / most) * 100));
    for (const [i, { path, added, removed }] of stats().entries()) {
      const shares = { total: added + removed, addpct: percent(added), removepct: percent(removed) };
      yield { node: changeset.node, file: asBytes(path), fileno: i + 1, ...shares, parity: parity() };
    }
  }
  return new Rows(make, (keywords) =>
    touched.has((keywords as { file: string }).file) ? 'diffstatlink' : 'diffstatnolink',
  );
}

export function changesetPage(data: ChangesetData, request: ThemedRequest): Keywords {
  const { web, coder } = request;
  const { changeset, diff } = data;
  let counted: FileStat[] | undefined;
  const stats = (): FileStat[] => (counted ??= diffStats(web, diff));
  const files = (): Keywords[] => {
    const parity = stripes(web.config);
    const { parents } = diff.target;
    return data.files.map(({ stored }, i) => ({
      node: changeset.node,
      file: asBytes(stored),
      blockno: i + 1,
      parity: parity(),
      status: statusOf(diff.target, parents, stored),
    }));
  };
  return entryKeywords(request, changeset, {
    diff: diffRows(web, () => diff),
    symrev: symbolicRevision(request, shortNode(changeset.node)),
    basenode: diff.base.node,
    changesettag: nameRows(request, changeset.tags, 'tag', 'changesettag'),
    changesetbookmark: nameRows(request, changeset.bookmarks, 'bookmark', 'changesetbookmark'),
    changesetbranch: coder.list(changeset.branch === 'default' ? [] : [changeset.branch], 'name'),
    files: new Rows(files, (keywords) =>
      (keywords as { status: string }).status === 'removed' ? 'filenolink' : 'filenodelink',
    ),
    diffsummary: () =>
      ` ${stats().length} files changed, ${totalOf(stats(), 'added')} insertions(+), ${totalOf(stats(), 'removed')} deletions(-)\n`,
    diffstat: statRows(request, data, stats),
    archives: archivesAt(request, changeset.node),
  });
}
