import { EMPTY, fromBytes, isBinary, type Node, type Path } from '../../base/text/bytes.js';
import { expectWork, REPLACING_WORK } from '../../base/work/interrupt.js';
import { parseInteger } from '../../config/values.js';
import { webcommand } from '../../registrar/decorators.js';
import { choice, hash, integer, list, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import type { FileRevision } from '../../repo/core/model.js';
import { LinedText } from '../../repo/diff/edits.js';
import { LineTable } from '../../repo/diff/lines.js';
import { alignLines, withContext, type Stretch } from '../../repo/diff/side-by-side.js';
import { narrowedText, textOfRevision } from '../../repo/files/bounded-text.js';
import { compareChangesets, withRename } from '../../repo/files/changes.js';
import { CONTEXT_PARAMETER } from '../parts/diff/data.js';
import { contextForm } from '../parts/diff/form.js';
import { markPairs, type Row, type RowPair } from '../parts/diff/rows.js';
import { changesetForFile, FILE_FIELDS, fileAt, fileJson, requirePath, type FileAt } from '../parts/file-at.js';
import { notFoundIn } from '../parts/missing-path.js';
import { placeholderType } from '../parts/media-type.js';

/** One row, under hgweb's names: its type, then the number and text of the left and right lines. A missing line has '' for both. */
export interface ComparisonLine {
  t: Stretch['type'];
  ln: number | '';
  ll: string;
  rn: number | '';
  rl: string;
}

export interface ComparisonData extends FileAt {
  base: Node;
  blocks: ComparisonLine[][];
  /** @internal Set if the two sides have different paths, which they can only on the built-in page. */
  copy?: { kind: 'copy' | 'rename'; from: Path; to: Path };
}

const ROW_WEIGHT = 100;

function pairOf({ t, ln, ll, rn, rl }: ComparisonLine, web: Web): RowPair {
  const id = (ln ? `l${ln}` : '') + (rn ? `r${rn}` : '');
  const row = (kind: Row['kind'], text: string): Row => ({
    kind: t === 'equal' ? 'same' : kind,
    id,
    old: ln || undefined,
    new: rn || undefined,
    text: web.repository.charset.readable(text),
  });
  return { left: ln ? row('del', ll) : undefined, right: rn ? row('add', rl) : undefined };
}

const LINE_NUMBER = { anyOf: [integer(), choice([''])], description: 'Empty if this side has no line.' };

const COMPARISON_SCHEMA = record('Comparison', {
  path: text(),
  ...FILE_FIELDS,
  leftnode: hash(),
  rightnode: hash(),
  comparison: list(
    record('ComparisonBlock', {
      lines: list(
        record('ComparisonLine', {
          t: choice(['equal', 'insert', 'delete', 'replace']),
          ln: LINE_NUMBER,
          ll: text('The left line.'),
          rn: LINE_NUMBER,
          rl: text('The right line.'),
        }),
      ),
    }),
  ),
});

const comparisonView = defineView<ComparisonData>('comparison', {
  html(data, web) {
    const weight = data.blocks.flat().reduce((sum, { ll, rl }) => sum + Math.max(ll.length, rl.length) + ROW_WEIGHT, 0);
    const large = weight > web.config.get('web.max-page-text');
    const blocks = large
      ? []
      : data.blocks.map((lines) => ({
          heading: `From line ${lines[0]?.rn || lines[0]?.ln || 1}`,
          pairs: lines.map((line) => pairOf(line, web)),
        }));
    for (const { pairs } of blocks) markPairs(pairs);
    const context = web.params.get('context') || web.config.get('web.comparisoncontext');
    return { ...data, blocks, large, full: context === 'full', options: contextForm(context) };
  },
  json: (data, web) => ({
    path: data.path,
    ...fileJson(web, data),
    leftnode: data.base,
    rightnode: data.changeset.node,
    comparison: data.blocks.map((lines) => ({ lines })),
  }),
});

/** The text with every line ending alike, since a comparison does not look at line ends. */
function comparable(file: FileRevision | undefined, isOurPage: boolean): Buffer {
  if (!file) return EMPTY;
  const bytes = isOurPage ? narrowedText(file) : textOfRevision(file);
  if (isBinary(bytes)) return Buffer.from(`(binary file ${placeholderType(file.path)}, hash: ${file.node})\n`);
  const hasReturns = bytes.includes('\r');
  if (hasReturns) expectWork(bytes.length * REPLACING_WORK);
  const tidy = hasReturns ? Buffer.from(bytes.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1') : bytes;
  return tidy.length === 0 || fromBytes(tidy, tidy.length - 1) === '\n'
    ? tidy
    : Buffer.concat([tidy, Buffer.from('\n')]);
}

function linesOf({ type, left, leftEnd, right, rightEnd }: Stretch, a: LinedText, b: LinedText): ComparisonLine[] {
  const [old, current] = [a.lines(left, leftEnd), b.lines(right, rightEnd)];
  return Array.from({ length: Math.max(old.length, current.length) }, (_, i) => ({
    t: type,
    ln: i < old.length ? left + i + 1 : '',
    ll: old[i]?.slice(0, -1) ?? '',
    rn: i < current.length ? right + i + 1 : '',
    rl: current[i]?.slice(0, -1) ?? '',
  }));
}

export class ComparisonCommand {
  @webcommand('comparison', {
    usage: '/{revision}/{path}',
    doc: 'A file beside its version in the first parent. `context` is a number of lines, or `full`.',
    json: COMPARISON_SCHEMA,
    parameters: { context: CONTEXT_PARAMETER },
  })
  comparison(web: Web): Result {
    const path = requirePath(web);
    const changeset = changesetForFile(web);
    const asked = web.params.get('context') ?? web.config.get('web.comparisoncontext');
    const context = asked === 'full' ? -1 : parseInteger(asked);
    if (context === undefined) throw web.error('bad-request', 'context must be a number or "full"');
    const { base } = changeset;
    const revision = changeset.file(path);
    const stored = { before: base.file(path), after: revision };
    if (!stored.before && !revision) throw notFoundIn(web, changeset, path);
    const isOurPage = web.showsOurPage('filecomparison');
    const change = isOurPage ? withRename(compareChangesets(base, changeset, path)).changes.at(0) : undefined;
    const { before, after } = change ?? stored;
    const copy = change?.copy && before && { kind: change.copy, from: before.path, to: change.path };

    const table = new LineTable();
    const a = new LinedText(comparable(before, isOurPage), table);
    const b = new LinedText(comparable(after, isOurPage), table, a);
    const stretches = alignLines(a.numbers, b.numbers, table.size);
    const blocks = (context < 0 ? [stretches] : withContext(stretches, context)).map((group) =>
      group.flatMap((stretch) => linesOf(stretch, a, b)),
    );
    return comparisonView({ ...fileAt(web, changeset, revision), base: base.node, blocks, copy });
  }
}
