import { UnknownRevision } from '../../base/errors.js';
import type { Path } from '../../base/text/bytes.js';
import { cut, printable } from '../../base/text/text.js';
import { webcommand } from '../../registrar/decorators.js';
import { choice, hash, list, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { holdersOf } from '../../repo/core/holders.js';
import type { Changeset } from '../../repo/core/model.js';
import { timesRewritten } from '../../repo/core/rewrites.js';
import { compareChangesets, type Comparison } from '../../repo/files/changes.js';
import { DIFF_PARAMETERS, DIFF_SCHEMA, diffJson, rawDiff, viewingOptions, wantsGitPatch } from '../parts/diff/data.js';
import { rangeOf } from '../parts/diff/file.js';
import { diffPage } from '../parts/diff/page.js';
import { entryJson, entryOf, entrySchema, type Entry } from '../parts/entry.js';

export interface ChangesetData {
  changeset: Entry;
  symbol: string;
  diff: Comparison;
  /** The paths that the changeset touches: as they are stored, and as the list of them names them. */
  files: { readonly stored: Path; name: Path }[];
}

/** What a changeset is compared with: `BASE` of `BASE:REV`, or its first parent. */
export function baseOf(web: Web, changeset: Changeset): Changeset {
  const [first, second] = cut(web.params.get('node') ?? '', ':');
  const base = second === undefined ? changeset.base : web.repo.lookup(first);
  if (!base) throw new UnknownRevision(first);
  return base;
}

export function statusOf(changeset: Changeset, parents: Changeset[], path: Path): string {
  if (!changeset.file(path)) return 'removed';
  return parents.some((parent) => parent.file(path)) ? 'modified' : 'added';
}

/** The nearest shown changesets that an obsolete one was rewritten into. */
function successorsOf({ repo, node }: Changeset): Entry[] {
  const successors = repo.obsolescence.successors(node, (at) => repo.revOf(at) !== undefined);
  return [...successors].flatMap((at) => repo.revOf(at) ?? []).map((rev) => entryOf(repo.changeset(rev)));
}

/** The rest of the header of a patch, as `hg export` has it. Its first parent is the diff's base. */
function exportedFacts({ changeset: { branch, node, parents }, diff: { base, target } }: ChangesetData): string[] {
  const topic = target.extra.get('topic');
  const others = parents.includes(base.node) ? parents.filter((parent) => parent !== base.node) : [];
  return [
    ...(branch === 'default' ? [] : [`# Branch ${branch}`]),
    `# Node ID ${node}`,
    ...[base.node, ...others].map((parent) => `# Parent  ${parent}`),
    ...(topic ? [`# EXP-Topic ${printable(topic)}`] : []),
  ];
}

export const CHANGED_FILE = record(
  'ChangedFile',
  { file: text(), status: choice(['added', 'modified', 'removed']) },
  { stored: text('For a largefile, the path of its stand-in.') },
);

const CHANGESET_SCHEMA = entrySchema(
  'ChangesetDetails',
  { children: list(hash()), files: list(CHANGED_FILE), diff: DIFF_SCHEMA },
  { successors: list(hash(), 'Only if it is obsolete: what it was rewritten into.') },
);

const changesetView = defineView<ChangesetData>('changeset', {
  html: ({ changeset, symbol, diff }, web) => ({
    changeset,
    symbol,
    otherBase: diff.base.rev < 0 || changeset.parents.includes(diff.base.node) ? undefined : entryOf(diff.base),
    base: diff.base.node,
    range: diff.base.rev === diff.target.base.rev ? undefined : rangeOf(diff),
    viewing: viewingOptions(web),
    holders: holdersOf(diff.target),
    parents: diff.target.parents.map(entryOf),
    children: diff.target.children.map(entryOf),
    successors: changeset.obsolete ? successorsOf(diff.target) : [],
    timesRewritten: timesRewritten(diff.target),
    diff: diffPage(web, diff, { mayBeCut: true }),
  }),
  json({ changeset, diff, files }, web) {
    const { target } = diff;
    const { parents } = target;
    return {
      ...entryJson(changeset),
      children: target.children.map((child) => child.node),
      ...(changeset.obsolete && { successors: successorsOf(target).map((successor) => successor.node) }),
      files: files.map(({ stored, name }) => ({
        file: name,
        status: statusOf(target, parents, stored),
        ...(stored !== name && { stored }),
      })),
      diff: diffJson(web, diff),
    };
  },
  *raw(data, web) {
    const { changeset, diff } = data;
    const { user, date, node, description } = changeset;
    const header = ['# HG changeset patch', `# User ${user}`, `# Date ${Math.trunc(date[0])} ${date[1]}`];
    const lines = wantsGitPatch(web)
      ? [...header, ...exportedFacts(data)]
      : // A merge's parents share a line, as in hgweb's output, which scripts compare with.
        ['', ...header, `# Node ID ${node}`, changeset.parents.map((parent) => `# Parent  ${parent}`).join('')];
    yield web.repository.charset.encode([...lines, description, '', ''].join('\n'));
    yield* rawDiff(web, diff);
    yield '\n';
  },
});

export class ChangesetCommand {
  @webcommand('changeset', {
    aliases: ['rev'],
    usage: '[/[{base}:]{revision}]',
    doc: 'One changeset and its diff, against its first parent, or against BASE if the revision is written as `BASE:REV`. `view=split` puts the sides next to each other. A long diff is cut, unless `full=1` is given. The raw style with `git=1` is a patch for `hg import`.',
    json: CHANGESET_SCHEMA,
    parameters: DIFF_PARAMETERS,
    costly: (params) => params.get('node')?.includes(':') ?? false,
  })
  changeset(web: Web): Result {
    const changeset = web.changeset();
    return changesetView({
      changeset: entryOf(changeset),
      symbol: web.symbol(changeset),
      files: changeset.files.map((path) => ({ stored: path, name: path })),
      diff: compareChangesets(baseOf(web, changeset), changeset),
    });
  }
}
