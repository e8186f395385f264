import { hasEscapedBytes, type Path, type Rev } from '../../base/text/bytes.js';
import { Lineage } from '../core/linkrev.js';
import type { Repo } from '../core/model.js';
import { EXACT } from '../diff/lines.js';
import { compareChangesets, type FileChange } from '../files/changes.js';
import { fileAncestors, filelogRevisions } from '../files/file-history.js';
import { filePattern, namesKind } from '../files/file-pattern.js';
import { lineAncestors, lineDescendants } from '../files/line-history.js';
import { digestOf } from '../history/digests.js';
import type { CallArguments, PredicateEntry } from './evaluate.js';
import { ancestorsBetween } from './generations.js';
import { RevsetError } from './parse.js';

/** Remembers its answers, since the same few paths come up again and again in a history. */
function pathTest({ charset }: Repo, pattern: string): (path: Path) => boolean {
  const matches = filePattern(pattern);
  // A name in a legacy encoding is typed as the pages show it.
  const test = (path: Path): boolean => matches(path) || (hasEscapedBytes(path) && matches(charset.readable(path)));
  const answers = new Map<Path, boolean>();
  return (path) => answers.get(path) ?? answers.set(path, test(path)).get(path) === true;
}

function touches(repo: Repo, rev: Rev, test: (path: Path) => boolean): boolean {
  return digestOf(repo, rev).files.split('\n').slice(1).some(test);
}

function withStatus(verb: string, has: (change: FileChange) => boolean): PredicateEntry {
  return {
    args: 'pattern',
    doc: `Changesets that ${verb} a file which matches the pattern.`,
    run(repo, args) {
      const test = pathTest(repo, args.string('pattern'));
      return (rev) => {
        if (!touches(repo, rev, test)) return false;
        const changeset = repo.changeset(rev);
        const { base } = changeset;
        const isFound = (only?: Path): boolean =>
          compareChangesets(base, changeset, only).changes.some((change) => has(change) && test(change.path));
        // A merge differs from its first parent in more files than it names.
        return repo.dag.parents(rev).length > 1
          ? isFound()
          : changeset.files.filter(test).some((path) => isFound(path));
      };
    },
  };
}

function startsOf(args: CallArguments): Rev[] {
  return [...args.revsOrDot('startrev')];
}

/** Predicates about the files that a changeset touches. */
export const FILE_PREDICATES: Record<string, PredicateEntry> = {
  file: {
    args: 'pattern',
    doc: "Changesets that touch a file which matches a pattern, such as 'src/**.c' or 'path:docs'.",
    run(repo, args) {
      const test = pathTest(repo, args.string('pattern'));
      return (rev) => touches(repo, rev, test);
    },
  },
  adds: withStatus('add', (change) => !change.before),
  removes: withStatus('remove', (change) => !change.after),
  modifies: withStatus('modify', (change) => !!change.before && !!change.after),
  filelog: {
    args: 'path',
    doc: 'The changesets that introduced each version of a file.',
    run(repo, args) {
      const pattern = args.string('path');

      const paths = namesKind(pattern) ? repo.tip.manifest.paths().filter(filePattern(pattern)) : [pattern];
      return paths.flatMap((path) => Array.from(filelogRevisions(repo, path), (file) => file.changeset.rev));
    },
  },
  follow: {
    args: 'file? startrev?',
    doc: 'The history of a file or folder from a changeset, or from `.`, back through renames.',
    run(repo, args) {
      if (!args.has('file')) return ancestorsBetween(repo, startsOf(args), 0, Infinity);
      const test = filePattern(args.string('file'), { kind: 'path' });
      return startsOf(args).flatMap((start) => {
        const changeset = repo.changeset(start);
        const lineage = new Lineage(repo, start);
        const files = changeset.manifest
          .paths()
          .filter(test)
          .flatMap((path) => changeset.file(path) ?? []);
        return Array.from(fileAncestors(files), (file) => lineage.introducing(file));
      });
    },
  },
  followlines: {
    args: 'file lines startrev? descend?',
    doc: 'The changesets that changed some lines of a file: followlines(src/a.c, 10:20, startrev=tip).',
    run(repo, args) {
      const starts = startsOf(args);
      const file =
        starts.length === 1 ? repo.changeset(starts[0]).file(args.string('file').replace(/^path:/, '')) : undefined;
      const [from, to] = args.range('lines');
      if (!file || from < 1 || to < from || to === Infinity)
        throw new RevsetError('followlines() needs one changeset, a file in it, and lines such as 10:20');
      const start = { file, range: [from - 1, to] as const };
      const lineage = new Lineage(repo, starts[0]);
      if (args.has('descend') && /^(1|yes|true|on|always)$/i.test(args.string('descend'))) {
        return Array.from(lineDescendants(start, EXACT), (at) =>
          at === start ? lineage.introducing(file) : at.file.changeset.rev,
        );
      }
      return Array.from(lineAncestors(start, EXACT), (at) => lineage.introducing(at.file));
    },
  },
};
