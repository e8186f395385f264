import { ensure } from '../../base/collections.js';
import { fromBytes, isBinary, shortNode, toBytes, type Node, type Path } from '../../base/text/bytes.js';
import { splitLines } from '../../base/text/text.js';
import { loginOf } from '../../base/text/users.js';
import { assertAnswerFits, countLines } from '../../config/answer-size.js';
import type { Markup } from '../../html/markup.js';
import { webcommand } from '../../registrar/decorators.js';
import { hash, HG_DATE, integer, list, orNull, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { comparingOptionsIn } from '../../render/page-address.js';
import { Lineage } from '../../repo/core/linkrev.js';
import type { FileRevision } from '../../repo/core/model.js';
import { annotate, versionBefore } from '../../repo/files/annotate.js';
import { narrowedText, textOfRevision } from '../../repo/files/bounded-text.js';
import { WHITE_SPACE_PARAMETERS, whiteSpace } from '../parts/diff/data.js';
import { optionsForm } from '../parts/diff/form.js';
import { entryOf, type Entry } from '../parts/entry.js';
import {
  changesetForFile,
  FILE_FIELDS,
  FILE_FLAGS,
  fileAt,
  fileJson,
  lastChange,
  requirePath,
  type Colouring,
  type FileAt,
} from '../parts/file-at.js';
import { notFoundIn } from '../parts/missing-path.js';
import { placeholderType } from '../parts/media-type.js';
import { sourceLines } from '../parts/source-lines.js';

/** Consecutive lines that one changeset introduced. Lines count from 0. */
export interface AnnotatedRun {
  changeset: Entry;
  /** The file as that changeset has it, perhaps under another path. */
  readonly file: FileRevision;
  line: number;
  originalLine: number;
  length: number;
}

export interface AnnotateData extends FileAt {
  readonly revision: FileRevision;
  content: Buffer;
  /** @internal The file is in UTF-16, and `content` has it in UTF-8. That is only so on the built-in page. */
  readonly narrows?: boolean;
  runs: AnnotatedRun[];
  /** A wrapper may set this, to have the text coloured in hgweb's themes. */
  colouring?: Colouring;
}

const SHADES = 8;

function textLines({ content, path }: AnnotateData): string[] {
  return isBinary(content) ? [`(binary:${placeholderType(path)})`] : splitLines(fromBytes(content));
}

function* annotatedLines(data: AnnotateData): Generator<{ run: AnnotatedRun; offset: number; text: string }> {
  const lines = textLines(data);
  for (const run of data.runs)
    for (let offset = 0; offset < run.length; offset++) yield { run, offset, text: lines[run.line + offset] };
}

/** Where to go on digging from a line: the changeset and path of the version before its change, and the line there. */
interface StepBack {
  node: Node;
  abspath: Path;
  lineno: number;
}

function stepsBack(
  { changeset, content, narrows }: AnnotateData,
  web: Web,
): (file: FileRevision, line: number) => StepBack | undefined {
  if (isBinary(content)) return () => undefined;
  const lineage = new Lineage(web.repo, changeset.rev);
  const options = { ...whiteSpace(web, 'annotate'), narrows };
  const stepFrom = (file: FileRevision): ((line: number) => StepBack | undefined) => {
    const before = versionBefore(file, options);
    if (!before) return () => undefined;
    const node = web.repo.dag.node(lineage.introducing(before.file));
    return (line) => ({ node, abspath: before.file.path, lineno: before.lineOf(line) + 1 });
  };
  const steps = new Map<FileRevision, (line: number) => StepBack | undefined>();
  return (file, line) => ensure(steps, file, () => stepFrom(file))(line);
}

interface OriginGroup {
  readonly file: FileRevision;
  readonly heading: Markup;
  readonly shade: number;
  readonly start: number;
  readonly end: number;
  readonly originalLine: number;
  /** The annotation before this change, and the line to land on there. */
  readonly before: string | undefined;
  readonly lineBefore: number | undefined;
  /** If its lines land on different ones: for each run, its first line here, and its first and last line there. */
  readonly runs: string | undefined;
}

/** Joins neighbouring runs of one file revision, and gives each such revision its heading and shade. */
function groupsOf(data: AnnotateData, web: Web): OriginGroup[] {
  const dates = [...new Set(data.runs.map((run) => run.changeset.date[0]))].sort((a, b) => b - a);
  const shades = new Map(dates.map((date, rank) => [date, Math.floor((rank * SHADES) / dates.length)]));
  const stepBack = stepsBack(data, web);
  const options = comparingOptionsIn(web.given);
  const origins = new Map<FileRevision, { heading: Markup; before: string | undefined }>();
  const groups: OriginGroup[] = [];
  for (let first = 0, end = 1; first < data.runs.length; first = end++) {
    const { file, changeset: entry, line, originalLine } = data.runs[first];
    while (data.runs[end]?.file === file) end++;
    const last = data.runs[end - 1];
    const step = stepBack(file, originalLine);
    const { heading, before } = ensure(origins, file, () => ({
      heading: web.renderAbout('annotate-origin', entry),
      before: step && web.links.to('annotate', shortNode(step.node), step.abspath, options),
    }));
    const lineOf = (run: AnnotatedRun, offset: number): number | undefined =>
      stepBack(file, run.originalLine + offset)?.lineno;
    const runs =
      last.line + last.length - line > 1 && lineOf(last, last.length - 1) !== step?.lineno
        ? data.runs.slice(first, end).map((run) => `${run.line + 1}:${lineOf(run, 0)}:${lineOf(run, run.length - 1)}`)
        : undefined;
    groups.push({
      file,
      heading,
      shade: shades.get(entry.date[0]) ?? 0,
      start: line,
      end: last.line + last.length,
      originalLine,
      before,
      lineBefore: step?.lineno,
      runs: runs?.join(' '),
    });
  }
  return groups;
}

function linesJson(data: AnnotateData, web: Web): object[] {
  const stepBack = stepsBack(data, web);
  return Array.from(annotatedLines(data), ({ run: { changeset, file, line, originalLine }, offset, text }) => ({
    node: changeset.node,
    author: changeset.user,
    desc: changeset.description,
    abspath: file.path,
    targetline: originalLine + offset + 1,
    line: text,
    lineno: line + offset + 1,
    revdate: changeset.date,
    before: stepBack(file, originalLine + offset) ?? null,
  }));
}

const ANNOTATE_SCHEMA = record('Annotation', {
  abspath: text(),
  ...FILE_FIELDS,
  permissions: FILE_FLAGS,
  annotate: list(
    record('AnnotatedLine', {
      node: hash('The changeset that introduced the line.'),
      author: text(),
      desc: text(),
      abspath: text("The file's path in that changeset."),
      targetline: integer("The line's number in that changeset."),
      line: text('The text, with its line ending.'),
      lineno: integer(),
      revdate: HG_DATE,
      before: orNull(
        record('LineBefore', { node: hash(), abspath: text(), lineno: integer() }),
        'Its place in the version before that changeset. Null for a line from the first version of a file.',
      ),
    }),
  ),
});

const annotateView = defineView<AnnotateData>('annotate', {
  html(data, web) {
    const text = sourceLines(web, data.content.length, () => data.content, false);
    return {
      ...data,
      ...text,
      groups: text.lines ? groupsOf(data, web) : [],
      lastChange: lastChange(web, data),
      options: optionsForm(web, 'annotate'),
      ignoring: whiteSpace(web, 'annotate').ignorews,
    };
  },
  json: (data, web) => ({
    abspath: data.path,
    ...fileJson(web, data),
    permissions: data.revision.flags,
    annotate: linesJson(data, web),
  }),
  *raw(data, web) {
    const names = data.runs.map(({ changeset, length }) => loginOf(changeset.user).length * length);
    assertAnswerFits(
      web.config,
      names.reduce((sum, size) => sum + size, 0),
    );
    yield '\n';
    for (const { run, text } of annotatedLines(data)) {
      yield web.repository.charset.encode(`${loginOf(run.changeset.user)}@${run.changeset.rev}: `);
      yield toBytes(text);
    }
    yield '\n\n\n\n';
  },
});

export class Annotate {
  @webcommand('annotate', {
    usage: '/{revision}/{path}',
    doc: 'The changeset that introduced each line of a file, through merges and renames. `ignorews`, `ignorewsamount` and `ignorewseol` pass over changes of white space.',
    costly: true,
    json: ANNOTATE_SCHEMA,
    parameters: WHITE_SPACE_PARAMETERS,
  })
  annotate(web: Web): Result {
    const changeset = changesetForFile(web);
    const revision = changeset.file(requirePath(web));
    if (!revision) throw notFoundIn(web, changeset, web.path, 'annotate');
    const stored = textOfRevision(revision);
    const narrows = web.showsOurPage('fileannotate') && web.repository.charset.narrowed(stored) !== stored;
    const content = narrows ? narrowedText(revision) : stored;
    const binary = isBinary(content);
    const origins = binary
      ? [{ file: revision, line: 0, originalLine: 0, length: 1 }]
      : annotate(revision, countLines(content), { ...whiteSpace(web, 'annotate'), narrows });

    const lineage = new Lineage(web.repo, changeset.rev);
    const entries = new Map<FileRevision, Entry>();
    const runs = origins.map(({ file, line, originalLine, length }) => {
      let entry = entries.get(file);
      if (!entry)
        entries.set(file, (entry = entryOf(binary ? file.changeset : web.repo.changeset(lineage.introducing(file)))));
      return { changeset: entry, file, line, originalLine, length };
    });
    return annotateView({ ...fileAt(web, changeset, revision), revision, content, narrows, runs });
  }
}
