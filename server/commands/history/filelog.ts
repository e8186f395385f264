import { shortNode, type Path, type Rev } from '../../base/text/bytes.js';
import { webcommand } from '../../registrar/decorators.js';
import { flag, list, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { Lineage } from '../../repo/core/linkrev.js';
import type { Changeset, FileRevision } from '../../repo/core/model.js';
import { compareChangesets, withRename, type Comparison } from '../../repo/files/changes.js';
import {
  fileAncestors,
  filelogRevisions,
  folderHistory,
  lastVersionBefore,
  versionsBehind,
} from '../../repo/files/file-history.js';
import { lineAncestors, lineDescendants, type LineRange } from '../../repo/files/line-history.js';
import { take } from '../../repo/revset/revs.js';
import { dayAskedFor, placeOfDay } from '../parts/day.js';
import { DIFF_PARAMETERS, DIFF_SCHEMA, diffJson, whiteSpace } from '../parts/diff/data.js';
import { optionsForm } from '../parts/diff/form.js';
import { diffPage, type DiffPage } from '../parts/diff/page.js';
import { DiffRoom } from '../parts/diff/room.js';
import { entryJson, entryOf, entrySchema, rawLog, type Entry } from '../parts/entry.js';
import { feedEntry, feedOf, summaryOf } from '../parts/feeds.js';
import { changesetForFile, FILE_PARENTS, fileAt, parentNodes, requirePath, type FileAt } from '../parts/file-at.js';
import { notFoundIn } from '../parts/missing-path.js';
import { keepsToAncestors, SCOPE_PARAMETERS } from '../parts/log-page.js';
import { asOnFirstPage, LIST_PARAMETERS, pageOfList, revcount, withNextLink, type Pager } from '../parts/paging.js';

export interface FilelogEntry {
  changeset: Entry;
  /** The file as that changeset has it; undefined in the history of a folder. */
  readonly revision: FileRevision | undefined;
  /** Where the lines that are followed lie in it. */
  range?: LineRange;
}

export interface FilelogData extends FileAt {
  isFolder: boolean;
  entries: FilelogEntry[];
  pager: Pager;
}

interface HistoryStep {
  readonly rev: Rev;
  readonly file?: FileRevision;
  readonly range?: LineRange;
}

export function diffOf(web: Web, { changeset, revision }: FilelogEntry, path: Path): Comparison {
  const target = web.repo.changeset(changeset.rev);
  const comparison = compareChangesets(target.base, target, revision?.path);
  return revision
    ? comparison
    : { ...comparison, changes: comparison.changes.filter((change) => change.path.startsWith(`${path}/`)) };
}

/** How a file came from another, and the address of that one's history. */
interface CopySource {
  readonly isRename: boolean;
  readonly href: string;
}

function sourceOf(web: Web, { changeset, revision }: FilelogEntry): CopySource | undefined {
  const source = revision?.copiedFrom;
  if (!source) return undefined;
  const isRename = !web.repo.changeset(changeset.rev).file(source.path);
  const node = web.repo.dag.node(new Lineage(web.repo, changeset.rev).introducing(source));
  return { isRename, href: web.links.to('log', shortNode(node), source.path) };
}

const FILELOG_SCHEMA = record('FileLog', {
  entries: list(
    entrySchema(
      'FileLogEntry',
      { parents: FILE_PARENTS, path: text("The file's path in this changeset.") },
      { linerange: text('With `linerange`: where those lines are in this changeset.'), diff: DIFF_SCHEMA },
    ),
  ),
});

const filelogView = defineView<FilelogData>('filelog', {
  html(data, web) {
    const room = new DiffRoom(web);
    const patch = web.params.has('patch');
    // A list of rows goes on until something has to stand between two of them.
    const sections: { entries: Entry[]; rows: FilelogEntry[]; source?: Path; from?: CopySource; diff?: DiffPage }[] =
      [];
    for (const entry of data.entries) {
      const last = sections.at(-1);
      const { entries = [], rows = [] } = (last && !last.source && !last.diff ? sections.pop() : undefined) ?? {};
      entries.push(entry.changeset);
      rows.push(entry);
      const place = patch ? { room, idPrefix: `${shortNode(entry.changeset.node)}-`, within: entry.range } : undefined;
      const from = sourceOf(web, entry);
      const diff = place && diffOf(web, entry, data.path);
      sections.push({
        entries,
        rows,
        source: entry.revision?.copiedFrom?.path,
        from,
        diff: diff && diffPage(web, entry.revision ? withRename(diff, (read) => web.unlessDamaged(read)) : diff, place),
      });
    }
    const { params } = web;
    return {
      ...data,
      sections,
      patch,
      options: optionsForm(web, 'diff'),
      ancestors: keepsToAncestors(web, 'filelog'),
      follow: params.has('follow'),
      lines: params.get('linerange'),
      descend: params.has('descend'),
    };
  },
  json({ entries, path }, web) {
    const written = { size: 0 };
    return {
      entries: entries.map((entry) => ({
        ...entryJson(entry.changeset),
        parents: parentNodes(web, entry),
        path: entry.revision?.path ?? path,
        ...(entry.range && { linerange: `${entry.range[0] + 1}:${entry.range[1]}` }),
        ...(web.params.has('patch') && { diff: diffJson(web, diffOf(web, entry, path), entry.range, written) }),
      })),
    };
  },
  raw: ({ changeset, entries }, web) =>
    rawLog(
      web,
      ['HG changelog', `Node ID ${changeset.node}`],
      entries.map((entry) => entry.changeset),
    ),
  feed({ path, entries }, web) {
    const { origin } = web.links;
    const items = entries.map(({ changeset, revision }) => ({
      ...feedEntry(web, 'changeset', changeset),
      ...(web.style === 'rss' && {
        title: summaryOf(changeset),
        link: origin + web.links.to('log', shortNode(changeset.node), revision?.path ?? path),
      }),
    }));
    return {
      ...feedOf(web, web.repository.charset.readable(path), web.links.to('log', 'tip', path), items),
      id: origin + web.links.to('atom-log', 'tip', path),
    };
  },
});

function lineRange(web: Web): LineRange | undefined {
  const text = web.params.get('linerange');
  if (text === undefined) return undefined;
  const [from, to] = /^\s*(\d+):(\d+)\s*$/.exec(text)?.slice(1).map(Number) ?? [];
  if (!(from >= 1 && to >= from)) throw web.error('bad-request', 'linerange must be two line numbers, such as 10:20');
  return [from - 1, to];
}

function* fileSteps(web: Web, changeset: Changeset, file: FileRevision): Generator<HistoryStep> {
  const range = lineRange(web);
  const lineage = new Lineage(web.repo, changeset.rev);
  const options = whiteSpace(web, 'diff');
  if (range && web.params.has('descend')) {
    for (const at of lineDescendants({ file, range }, options))
      yield { ...at, rev: at.file === file ? lineage.introducing(file) : at.file.changeset.rev };
  } else if (range) {
    for (const at of lineAncestors({ file, range }, options)) yield { ...at, rev: lineage.introducing(at.file) };
  } else if (web.params.has('follow')) {
    for (const at of fileAncestors([file])) yield { file: at, rev: lineage.introducing(at) };
  } else if (keepsToAncestors(web, 'filelog')) {
    yield* versionsBehind(changeset, file.path);
  } else {
    for (const at of filelogRevisions(web.repo, file.path, file.rev)) yield { file: at, rev: at.changeset.rev };
  }
}

/** Where the history of a file starts that a changeset does not have. */
function lastVersion(web: Web, changeset: Changeset, path: Path): FileRevision | undefined {
  if (!keepsToAncestors(web, 'filelog')) return lastVersionBefore(changeset, path);
  return take(versionsBehind(changeset, path), 1).at(0)?.file;
}

function pageOfSteps(web: Web, steps: Iterable<HistoryStep>): { items: HistoryStep[]; pager: Pager } {
  const count = revcount(web, 'web.maxshortchanges');
  const day = dayAskedFor(web);
  const revOf = ({ rev }: HistoryStep): Rev => rev;
  if (!day || web.params.has('descend')) return pageOfList(web, { items: steps, revOf, count });
  const log = [...steps];
  const place = placeOfDay(log, ({ rev }) => web.repo.changeset(rev).date, day);
  const offset = place < log.length ? place : Math.max(0, log.length - count);
  return pageOfList(web, { items: log, revOf, count, offset });
}

function* folderSteps(changeset: Changeset, path: Path): Generator<HistoryStep> {
  for (const rev of folderHistory(changeset, path)) yield { rev };
}

export class Filelog {
  @webcommand('filelog', {
    usage: '/{revision}/{path}',
    doc: 'The history of a file, even a removed one, or of a folder. `follow` goes through renames, and `patch` adds the diffs. `linerange=10:20` keeps to the changes of those lines, and with `descend` follows them forward. `date` jumps to a day.',
    costly: true,
    json: FILELOG_SCHEMA,
    parameters: {
      ...LIST_PARAMETERS,
      ...SCOPE_PARAMETERS,
      ...DIFF_PARAMETERS,
      follow: flag('Follows the file through renames.'),
      patch: flag('Adds `diff` to each entry.'),
      linerange: text('Lists only the changesets that changed these lines, such as `10:20`.'),
      descend: flag('With `linerange`, follows the lines forward in history.'),
    },
  })
  filelog(web: Web): Result {
    const path = requirePath(web);
    const earlier = asOnFirstPage(web, web.params.get('node') ?? web.params.get('filenode') ?? 'tip');
    const changeset = earlier ? web.repo.changeset(earlier.rev) : changesetForFile(web);
    const revision = changeset.file(path);
    const listed = revision ? undefined : changeset.manifest.list(path);
    const isFolder = listed !== undefined && listed.files.length + listed.folders.length > 0;
    const start = isFolder ? undefined : (revision ?? lastVersion(web, changeset, path));
    if (!start && !isFolder) throw notFoundIn(web, changeset, path);

    const { items, pager } = pageOfSteps(web, start ? fileSteps(web, changeset, start) : folderSteps(changeset, path));
    const entries = items.map(({ rev, file, range }) => ({
      changeset: entryOf(web.repo.changeset(rev)),
      revision: file,
      range,
    }));
    return withNextLink(filelogView({ ...fileAt(web, changeset, revision), isFolder, entries, pager }));
  }
}
