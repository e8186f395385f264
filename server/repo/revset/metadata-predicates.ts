import { HgwebError } from '../../base/errors.js';
import { NULL_REV, type Rev } from '../../base/text/bytes.js';
import { firstLine } from '../../base/text/text.js';
import type { Changeset, Repo } from '../core/model.js';
import { compareChangesets } from '../files/changes.js';
import { safeRegExp } from '../files/file-pattern.js';
import { digestOf } from '../history/digests.js';
import type { Instability } from '../history/obsolescence.js';
import type { Phase } from '../history/phases.js';
import type { Names } from '../names/names.js';
import { parseDateRange } from './date-range.js';
import type { CallArguments, PredicateEntry } from './evaluate.js';
import { RevsetError } from './parse.js';

const literal = (pattern: string): string => pattern.replace(/^literal:/, '');

function equalTo(pattern: string): (text: string) => boolean {
  return pattern.startsWith('re:') ? safeRegExp(pattern.slice(3)) : (text) => text === literal(pattern);
}

function containing(field: (changeset: Changeset) => string, doc: string): PredicateEntry {
  return {
    args: 'text',
    doc,
    run(repo, args) {
      const pattern = args.string('text');
      const wanted = literal(pattern).toLowerCase();
      const test = pattern.startsWith('re:')
        ? safeRegExp(`(?i)${pattern.slice(3)}`)
        : (text: string) => text.toLowerCase().includes(wanted);
      return (rev) => test(field(repo.changeset(rev)));
    },
  };
}

function named(
  kind: string,
  names: Names,
  args: CallArguments,
  unnamed: (name: string) => boolean = () => true,
): Rev[] {
  const pattern = args.has('name') ? args.string('name') : undefined;
  const test = pattern === undefined ? unnamed : equalTo(pattern);
  const revs = names
    .list()
    .filter(([name]) => test(name))
    .map(([, rev]) => rev);
  if (revs.length === 0 && pattern?.startsWith('re:') === false)
    throw new HgwebError('not-found', `there is no ${kind} ${pattern}`);
  return revs.filter((rev) => rev !== NULL_REV);
}

function inPhase(phase: Phase): PredicateEntry {
  return {
    doc: `Changesets in the ${phase} phase.`,
    run: (repo) => (rev) => repo.phaseOf(rev) === ['public', 'draft', 'secret'].indexOf(phase),
  };
}

function unstable(doc: string, kind?: Instability): PredicateEntry {
  return { doc, run: (repo) => (rev) => repo.obsolescence.instabilities(rev).some((found) => !kind || found === kind) };
}

/** What a changeset was grafted, transplanted or rebased from, then what that was, and so on. */
function sourcesOf(repo: Repo, start: Rev): Rev[] {
  const sources = new Set<Rev>();
  for (let rev: Rev | undefined = start; rev !== undefined;) {
    const { extra } = repo.changeset(rev);
    const labels = ['source', 'transplant_source', 'rebase_source'];
    rev = labels
      .map((label) => repo.revOf(extra.get(label) ?? ''))
      .find((source) => source !== undefined && !sources.has(source));
    if (rev !== undefined) sources.add(rev);
  }
  return [...sources];
}

const FIELDS: Record<string, (changeset: Changeset) => unknown> = {
  user: (c) => c.user,
  author: (c) => c.user,
  branch: (c) => c.branch,
  date: (c) => c.date,
  description: (c) => c.description,
  summary: (c) => firstLine(c.description),
  files: (c) => c.files,
  parents: (c) => c.repo.dag.parents(c.rev),
  phase: (c) => c.phase,
  metadata: (c) => [c.user, c.description, c.date],
  substate: (c) => c.file('.hgsubstate')?.content().toString('latin1'),
  diff: (c) =>
    compareChangesets(c.base, c).changes.map(({ path, before, after }) => [
      path,
      ...[before, after].map((file) => file && [file.flags, file.content().toString('latin1')]),
    ]),
};

const byUser = containing((changeset) => changeset.user, 'Changesets whose user contains the text, in any case.');
const tagged: PredicateEntry = {
  args: 'name?',
  doc: 'The changeset with that tag, or all that have one.',
  run: (repo, args) => named('tag', repo.tags, args, (name) => name !== 'tip'),
};

/** Predicates about what a changeset says of itself, and the names that it has. */
export const METADATA_PREDICATES: Record<string, PredicateEntry> = {
  author: byUser,
  user: byUser,
  desc: containing(
    (changeset) => changeset.description,
    'Changesets whose description contains the text, in any case.',
  ),
  keyword: {
    args: 'text',
    doc: 'Changesets with the text in their description, user or file names, in any case.',
    run(repo, args) {
      const text = args.string('text').toLowerCase();
      return (rev) => digestOf(repo, rev).words.includes(text);
    },
  },
  date: {
    args: 'range',
    doc: "Changesets made within a range such as '2024-05', '>2020-01-01', '2019 to 2021' or '-30' (days).",
    run(repo, args) {
      const [from, to] = parseDateRange(args.string('range'));
      return (rev) => repo.changeset(rev).date[0] >= from && repo.changeset(rev).date[0] <= to;
    },
  },
  extra: {
    args: 'label value?',
    doc: 'Changesets with that extra field, and that value if one is given.',
    run(repo, args) {
      const label = args.string('label');
      const test = args.has('value') ? equalTo(args.string('value')) : () => true;
      return (rev) => [repo.changeset(rev).extra.get(label)].some((value) => value !== undefined && test(value));
    },
  },
  converted: {
    args: 'id?',
    doc: 'Changesets converted from another system, from that revision if one is given.',
    run(repo, args) {
      const start = args.has('id') ? args.string('id') : '';
      return (rev) => repo.changeset(rev).extra.get('convert_revision')?.startsWith(start) ?? false;
    },
  },
  tag: tagged,
  tagged,
  bookmark: {
    args: 'name?',
    doc: 'The changeset with that bookmark, or all that have one.',
    run: (repo, args) => named('bookmark', repo.bookmarks, args),
  },
  branch: {
    args: 'name',
    doc: 'The changesets of a branch, or of the branches that a set of changesets is on.',
    run(repo, args) {
      const table = repo.branchTable;
      const nameOf = (rev: Rev): string => (rev === NULL_REV ? 'default' : table.names[table.idOf(rev)]);
      const pattern = args.isText('name') ? args.string('name') : undefined;
      if (pattern !== undefined && (pattern.startsWith('re:') || repo.branches.has(literal(pattern)))) {
        const test = equalTo(pattern);
        // A branch includes the topics on it, each of which has a name of its own too.
        return (rev) => test(nameOf(rev)) || repo.fqbnOf(rev) === literal(pattern);
      }
      const names = new Set(Array.from(args.revs('name'), nameOf));
      return (rev) => names.has(nameOf(rev));
    },
  },
  closed: { doc: 'Changesets that close a branch.', run: (repo) => (rev) => repo.branchTable.closes(rev) },
  id: {
    args: 'prefix',
    doc: 'The changeset whose hash starts so.',
    run(repo, args) {
      const prefix = args.string('prefix').toLowerCase();
      const revs = /^[0-9a-f]{1,40}$/.test(prefix) ? repo.dag.withPrefix(prefix, (rev) => repo.has(rev), 2) : [];
      return revs.length === 1 ? revs : [];
    },
  },
  rev: {
    args: 'number',
    doc: 'The changeset with that revision number.',
    run: (repo, args) => [args.integer('number')].filter((rev) => repo.has(rev)),
  },
  public: inPhase('public'),
  draft: inPhase('draft'),
  secret: inPhase('secret'),
  hidden: { doc: 'Hidden changesets, where the view shows them.', run: (repo) => (rev) => repo.hidden[rev] === 1 },
  obsolete: { doc: 'Changesets that were rewritten or pruned.', run: (repo) => repo.obsolescence.obsolete },
  orphan: unstable('Changesets that descend from an obsolete one.', 'orphan'),
  phasedivergent: unstable('Rewrites of a public changeset.', 'phase-divergent'),
  contentdivergent: unstable('Rival rewrites of one changeset.', 'content-divergent'),
  unstable: unstable('Orphans and divergent changesets.'),
  successors: {
    args: 'set',
    doc: 'The changesets and all that they were rewritten into.',
    run: (repo, args) =>
      [...args.revs('set')].flatMap((rev) => [
        rev,
        ...[...repo.obsolescence.successors(repo.dag.node(rev))].flatMap((node) => repo.revOf(node) ?? []),
      ]),
  },
  origin: {
    args: 'set?',
    doc: 'What the changesets were first grafted, transplanted or rebased from.',
    run: (repo, args) =>
      [...(args.has('set') ? args.revs('set') : repo.revs())].flatMap((rev) => sourcesOf(repo, rev).slice(-1)),
  },
  destination: {
    args: 'set?',
    doc: 'Changesets that were grafted, transplanted or rebased from the given ones.',
    run(repo, args) {
      const wanted = args.has('set') ? args.revs('set') : undefined;
      return (rev) => sourcesOf(repo, rev).some((source) => wanted?.has(source) ?? true);
    },
  },
  matching: {
    args: 'set fields?',
    doc: `Changesets equal to one of the given ones in some fields: ${Object.keys(FIELDS).join(', ')}.`,
    run(repo, args) {
      const fields = (args.has('fields') ? args.string('fields') : 'metadata').split(/\s+/).filter(Boolean);
      const unknown = fields.find((field) => !Object.hasOwn(FIELDS, field));
      if (unknown) throw new RevsetError(`matching() knows no field ${unknown}`);
      const keyOf = (rev: Rev): string => JSON.stringify(fields.map((field) => FIELDS[field](repo.changeset(rev))));
      const wanted = new Set(Array.from(args.revs('set'), keyOf));
      return (rev) => wanted.has(keyOf(rev));
    },
  },
};
