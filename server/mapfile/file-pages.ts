import { ensure } from '../base/collections.js';
import { isBinary, shortNode, type Node, type Path, type Rev } from '../base/text/bytes.js';
import { baseName, splitAnyLines, splitLines } from '../base/text/text.js';
import type { ComparisonData, ComparisonLine } from '../commands/diffs/comparison.js';
import type { FileDiffData } from '../commands/diffs/filediff.js';
import { diffOf, type FilelogData, type FilelogEntry } from '../commands/history/filelog.js';
import { whiteSpace } from '../commands/parts/diff/data.js';
import type { Entry } from '../commands/parts/entry.js';
import type { FileAt } from '../commands/parts/file-at.js';
import { placeholderType } from '../commands/parts/media-type.js';
import { revcount } from '../commands/parts/paging.js';
import type { AnnotateData, AnnotatedRun } from '../commands/tree/annotate.js';
import type { FileData } from '../commands/tree/file.js';
import type { ManifestData } from '../commands/tree/manifest.js';
import { StoredFileRevision } from '../repo/core/file-revision.js';
import { Lineage, linkedRev } from '../repo/core/linkrev.js';
import type { FileRevision } from '../repo/core/model.js';
import { boundedText } from '../repo/files/bounded-text.js';
import { fileChildren } from '../repo/files/file-history.js';
import type { LineRange } from '../repo/files/line-history.js';
import { DateValue } from '../templater/date-value.js';
import { asBytes, latin1 } from '../templater/filters.js';
import { Dictionary, rows, Rows } from '../templater/lists.js';
import { SHARED, type Keywords } from '../templater/values.js';
import { colouredLines } from './colours.js';
import { diffRows } from './diffs.js';
import { archivesAt, entryKeywords, folderAbove, symbolicRevision, type ThemedRequest } from './entries.js';
import { extrasOf } from './log-keywords.js';
import { countKeywords, navigation, stripes, stripesFromBelow } from './paging.js';

/* The keywords of the pages about one file or folder. */

const LINE_NUMBER_WIDTH = 6;
const padded = (number: number | ''): string => `${number}`.padStart(LINE_NUMBER_WIDTH);

/** The source of a copy, if it was made in this changeset. */
function renameRows({ web }: ThemedRequest, { rev }: Entry, file: FileRevision | undefined): Rows {
  const source = file?.copiedFrom;
  if (!file || !source) return rows([]);
  const isInherited =
    rev !== file.linkrev &&
    web.repo.changeset(rev).parents.some((parent) => parent.file(file.path)?.node === file.node);
  return rows(isInherited ? [] : [{ file: asBytes(source.path), node: source.node }]);
}

function fileKeywords(request: ThemedRequest, { changeset, revision, path }: FileAt, more: Keywords): Keywords {
  const own = {
    file: asBytes(path),
    symrev: symbolicRevision(request, shortNode(changeset.node)),
    rename: () => renameRows(request, changeset, revision),
  };
  return entryKeywords(request, changeset, { ...own, ...more }, revision);
}

function textKeywords(revision: FileRevision): Keywords {
  return {
    path: folderAbove(revision.path),
    permissions: revision.flags,
    ishead: () => Number(fileChildren(revision).length === 0),
  };
}

/** One line of a file. Most templates name only some of these. */
class LineKeywords {
  readonly #number: number;

  constructor(
    readonly line: string,
    number: number,
    readonly parity: number,
    readonly colouredline: string | undefined,
  ) {
    this.#number = number;
  }

  get lineid(): string {
    return `l${this.#number}`;
  }

  get linenumber(): string {
    return padded(this.#number);
  }
}

const textOrPlaceholder = (content: Buffer, path: Path): string =>
  isBinary(content) ? `(binary:${placeholderType(path)})` : latin1(content);

export function filePage(data: FileData, request: ThemedRequest): Keywords {
  const { file, path } = data;
  const { config, repo } = request.web;
  const content = boundedText(path, file.size(), () => file.open().read(), repo.options.limits);
  const parity = stripes(config);
  function* lines(): Generator<Keywords> {
    const plain = splitAnyLines(textOrPlaceholder(content, path));
    const coloured = data.colouring && colouredLines(content, plain, data.colouring, request.coder);
    for (const [i, line] of plain.entries()) yield new LineKeywords(line, i + 1, parity(), coloured?.[i]);
  }
  return fileKeywords(request, data, { ...textKeywords(file.revision), text: new Rows(lines) });
}

/** What the lines that one file revision introduced have in common. */
function originKeywords(request: ThemedRequest, { changeset, file }: AnnotatedRun): Keywords {
  const { web, coder } = request;
  const { repo } = web;
  let parents: Keywords[] | undefined;
  const findParents = (): Keywords[] => {
    const lineage = new Lineage(repo, changeset.rev);
    return file.parents.map((parent) => lineage.introducing(parent)).map((rev) => ({ node: repo.dag.node(rev), rev }));
  };
  return {
    node: changeset.node,
    rev: changeset.rev,
    author: coder.encode(changeset.user),
    desc: coder.encode(changeset.description),
    extra: () => extrasOf(repo.changeset(changeset.rev), coder),
    file: asBytes(file.path),
    revdate: new DateValue(changeset.date),
    parents: new Rows(() => (parents ??= findParents())),
  };
}

function* annotatedRows(data: AnnotateData, request: ThemedRequest, parity: () => number): Generator<Keywords> {
  const lines = splitLines(textOrPlaceholder(data.content, data.path));
  const coloured = data.colouring && colouredLines(data.content, lines, data.colouring, request.coder);
  const origins = new Map<FileRevision, Keywords>();
  let previous: Rev | undefined;
  let blockparity = 1;
  for (const run of data.runs) {
    const origin = ensure(origins, run.file, () => originKeywords(request, run));
    for (let offset = 0; offset < run.length; offset++) {
      const startsBlock = run.changeset.rev !== previous;
      previous = run.changeset.rev;
      if (startsBlock) blockparity = 1 - blockparity;
      const lineno = run.line + offset + 1;
      yield {
        [SHARED]: origin,
        parity: parity(),
        blockhead: startsBlock || null,
        blockparity,
        targetline: run.originalLine + offset + 1,
        line: lines[lineno - 1],
        colouredline: coloured?.[lineno - 1],
        lineno,
        lineid: `l${lineno}`,
        linenumber: padded(lineno),
      };
    }
  }
}

export function annotatePage(data: AnnotateData, request: ThemedRequest): Keywords {
  const parity = stripes(request.web.config);
  return fileKeywords(request, data, {
    ...textKeywords(data.revision),
    annotate: new Rows(() => annotatedRows(data, request, parity)),
    diffopts: new Dictionary(new Map(Object.entries(whiteSpace(request.web, 'annotate')))),
  });
}

export function fileDiffPage(data: FileDiffData, request: ThemedRequest): Keywords {
  return fileKeywords(request, data, { diff: diffRows(request.web, () => data.diff) });
}

function comparedKeywords({ t, ln, ll, rn, rl }: ComparisonLine): Keywords {
  return {
    type: t,
    lineid: (ln && `l${ln}`) + `${rn && `r${rn}`}`,
    leftlineno: ln || null,
    leftlinenumber: padded(ln),
    leftline: asBytes(ll),
    rightlineno: rn || null,
    rightlinenumber: padded(rn),
    rightline: asBytes(rl),
  };
}

export function comparisonPage(data: ComparisonData, request: ThemedRequest): Keywords {
  const blocks = data.blocks.map((lines) => ({ lines: new Rows(() => lines.map(comparedKeywords), 'comparisonline') }));
  return fileKeywords(request, data, {
    leftrev: request.web.repo.revOf(data.base),
    leftnode: data.base,
    rightrev: data.changeset.rev,
    rightnode: data.changeset.node,
    comparison: rows(blocks, 'comparisonblock'),
  });
}

const rangeText = ([start, end]: LineRange): string => `${start + 1}:${end}`;

function filelogRow(request: ThemedRequest, entry: FilelogEntry, revision: FileRevision, parity: number): Keywords {
  const { web } = request;
  const { changeset, range } = entry;
  const place = { idPrefix: `${shortNode(changeset.node)}-`, within: range };
  const own = {
    parity,
    filerev: range ? changeset.rev : revision.rev,
    file: asBytes(revision.path),
    diff: web.params.has('patch') ? diffRows(web, () => diffOf(web, entry, revision.path), place) : null,
    rename: () => renameRows(request, changeset, range ? undefined : revision),
    linerange: range && rangeText(range),
  };
  return entryKeywords(request, changeset, own, revision);
}

/** Undefined for the history of a folder, which hgweb has no page for. */
export function filelogPage(data: FilelogData, request: ThemedRequest): Keywords | undefined {
  const { web, session } = request;
  const { repo, config, params } = web;
  const [newest] = data.entries;
  const revision = data.revision ?? newest?.revision;
  if (data.isFolder || !revision) return undefined;
  const count = revcount(web, 'web.maxshortchanges');
  const places = Math.min(count, revision.rev + 1);
  const linerange = params.get('linerange')?.trim();
  const isPlain = linerange === undefined && !params.has('follow') && !params.has('offset');
  // hgweb counts concealed revisions among those of a page.
  const shown = data.entries.filter((entry) => !isPlain || (entry.revision?.rev ?? 0) > revision.rev - places);
  const parities = stripesFromBelow(config, shown.length, places);
  if (linerange !== undefined) parities.reverse();
  const entries = shown.map((entry, i) => filelogRow(request, entry, entry.revision ?? revision, parities[i]));

  const nodeOf = (rev: Rev): Node | undefined => {
    const linked = linkedRev(StoredFileRevision.at(repo, revision.path, revision.filelog, rev));
    return linked === undefined ? undefined : repo.dag.node(linked);
  };
  const [patch, descend] = ['patch', 'descend'].map((name) => params.get(name)).map((value) => value && asBytes(value));
  // For a file that is gone, the page is about its last revision.
  const subject = data.revision ? data : { ...data, revision, changeset: newest.changeset };
  return fileKeywords(request, subject, {
    ...countKeywords(web, session, count, { patch, descend, linerange }),
    nav: () => (linerange === undefined ? navigation(revision.rev, count, revision.rev + 1, nodeOf) : rows([])),
    entries: rows(entries),
    latestentry: rows(entries.slice(0, 1)),
    descend: params.has('descend'),
    patch: params.has('patch'),
    linerange: linerange ?? null,
    rename: null,
  });
}

export function manifestPage({ path, changeset, folders, files }: ManifestData, request: ThemedRequest): Keywords {
  const parity = stripes(request.web.config);
  const date = new DateValue(changeset.date);
  function* fileRows(): Generator<Keywords> {
    for (const file of files) {
      yield {
        file: asBytes(file.revision.path),
        parity: parity(),
        basename: asBytes(baseName(file.path)),
        date,
        size: () => file.size(),
        permissions: file.flags,
      };
    }
  }
  function* folderRows(): Generator<Keywords> {
    for (const folder of folders)
      yield {
        parity: parity(),
        path: asBytes(`/${folder.path}`),
        emptydirs: asBytes(folder.only),
        basename: asBytes(folder.name),
      };
  }
  return entryKeywords(request, changeset, {
    symrev: symbolicRevision(request, 'tip'),
    path: asBytes(path ? `/${path}/` : '/'),
    up: folderAbove(path),
    upparity: parity(),
    fentries: new Rows(fileRows),
    dentries: new Rows(folderRows),
    archives: archivesAt(request, changeset.node),
  });
}
