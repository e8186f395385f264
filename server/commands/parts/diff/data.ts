import { toBytes } from '../../../base/text/bytes.js';
import { assertAnswerFits } from '../../../config/answer-size.js';
import { parseBoolean } from '../../../config/values.js';
import type { Query } from '../../../http/url.js';
import { choice, integer, list, record, text, toggle, type JsonFields } from '../../../registrar/json-schema.js';
import type { Web } from '../../../registrar/web.js';
import { EXACT, type WhiteSpace } from '../../../repo/diff/lines.js';
import type { Comparison } from '../../../repo/files/changes.js';
import type { LineRange } from '../../../repo/files/line-history.js';
import { linesOf, patches, touches, type DiffOptions } from '../../../repo/files/patch.js';

/** What JSON writes around each line of a diff. */
const JSON_LINE_WEIGHT = 24;
const MOST_CONTEXT = 1e9;
const VIEWING_OPTIONS = [...Object.keys(EXACT), 'context', 'view'];

export const WHITE_SPACE_PARAMETERS: JsonFields = {
  ignorews: toggle('Ignores all whitespace.'),
  ignorewsamount: toggle('Ignores changes in the amount of whitespace.'),
  ignorewseol: toggle('Ignores whitespace at the end of a line.'),
  ignoreblanklines: toggle('Ignores changes that only add or remove blank lines.'),
};

export const CONTEXT_PARAMETER = text('The number of context lines, or `full` for the whole file.');
export const DIFF_PARAMETERS: JsonFields = {
  ...WHITE_SPACE_PARAMETERS,
  context: CONTEXT_PARAMETER,
  git: toggle(
    "Uses Git's format, which has renames, modes and binary files, and none of the server's `[diff]` settings.",
  ),
};

/** What `git=1` has in place of the `[diff]` settings, so that no setting makes its patch lose a change. */
const WHOLE_PATCH: DiffOptions = {
  ...EXACT,
  context: 3,
  showfunc: false,
  git: true,
  nodates: false,
  noprefix: false,
  nobinary: false,
};

export const wantsGitPatch = ({ params }: Web): boolean => parseBoolean(params.get('git') ?? '') ?? false;

/** The white-space options of a section, which parameters of the same names override. */
export function whiteSpace(web: Web, section: 'diff' | 'annotate'): WhiteSpace {
  const usesSettings = section === 'annotate' || !wantsGitPatch(web);
  const option = (name: keyof WhiteSpace): boolean => {
    const given = web.params.get(name);
    return given === undefined ? usesSettings && web.config.get(`${section}.${name}`) : (parseBoolean(given) ?? true);
  };
  return {
    ignorews: option('ignorews'),
    ignorewsamount: option('ignorewsamount'),
    ignorewseol: option('ignorewseol'),
    ignoreblanklines: option('ignoreblanklines'),
  };
}

/** The lines around each change: what `context` asks for, or else the usual number. */
function contextOf({ params }: Web, usual: number): number {
  const given = params.get('context') ?? '';
  if (given === 'full') return MOST_CONTEXT;
  return /^\d{1,9}$/.test(given) ? Number(given) : usual;
}

/** The parameters that say how a diff is shown, for its links to keep. */
export function viewingOptions({ params }: Web): Query {
  return Object.fromEntries(VIEWING_OPTIONS.filter((name) => params.has(name)).map((name) => [name, params.get(name)]));
}

export function diffOptions(web: Web): DiffOptions {
  const { config } = web;
  if (wantsGitPatch(web))
    return { ...WHOLE_PATCH, ...whiteSpace(web, 'diff'), context: contextOf(web, WHOLE_PATCH.context) };
  return {
    ...whiteSpace(web, 'diff'),
    context: contextOf(web, config.get('diff.unified')),
    showfunc: config.get('diff.showfunc'),
    git: config.get('diff.git'),
    nodates: config.get('diff.nodates'),
    noprefix: config.get('diff.noprefix'),
    nobinary: config.get('diff.nobinary'),
  };
}

export function* rawDiff(web: Web, comparison: Comparison): Generator<Buffer> {
  web.repo.store.announce(comparison.changes.map(({ path }) => path));
  for (const patch of patches(comparison, diffOptions(web))) yield toBytes(linesOf(patch).join(''));
}

export const DIFF_SCHEMA = list(
  record('DiffBlock', {
    blockno: integer('Counts the files from 1.'),
    lines: list(
      record('DiffLine', {
        t: choice(['+', '-', '@', ''], 'The type of the line. It is empty for context.'),
        n: integer('Its number in the block.'),
        l: text('Its text, as in a patch.'),
      }),
    ),
  }),
  'One block for each file.',
);

/** hgweb's blocks: one for each file, without its "diff" line. Several diffs of one answer share `written`. */
export function diffJson(web: Web, comparison: Comparison, within?: LineRange, written = { size: 0 }): object[] {
  const blocks: object[] = [];
  let blockno = 0;
  for (const patch of patches(comparison, diffOptions(web))) {
    blockno++;
    const lines = linesOf({ ...patch, hunks: patch.hunks.filter((hunk) => !within || touches(hunk, within)) }).slice(1);
    for (const line of lines) written.size += line.length + JSON_LINE_WEIGHT;
    assertAnswerFits(web.config, written.size);
    if (written.size > 2 * web.config.get('web.max-file-size'))
      throw web.error('too-large', 'as JSON this diff is over twice web.max-file-size; ask for the raw style');
    if (lines.length > 0)
      blocks.push({ blockno, lines: lines.map((l, i) => ({ t: /^[-+@]/.test(l) ? l[0] : '', n: i + 1, l })) });
  }
  return blocks;
}
