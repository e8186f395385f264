import { NULL_REV, type Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Repo } from '../core/model.js';
import { ancestorsOf, commonAncestor, headsAmong } from '../history/ancestry.js';
import { PUBLIC } from '../history/phases.js';
import type { CallArguments, PredicateEntry } from './evaluate.js';
import { ancestorsBetween, descendantsBetween, onlyIn } from './generations.js';

function depths(args: CallArguments): [number, number] {
  return [args.count('startdepth', 0), args.count('depth', Infinity)];
}

/** The parents from the one at `start` up to that at `end`. */
function parentsAmong(start: number, end: number, which: string): PredicateEntry {
  return {
    args: 'set?',
    doc: `The ${which} of the changesets, or of the server's working copy.`,
    run({ dag, workingParents }, args) {
      const pairs = args.has('set')
        ? Array.from(args.revs('set'), (rev) => [dag.p1(rev), dag.p2(rev)])
        : [workingParents];
      return pairs.flatMap((pair) => pair.slice(start, end)).filter((rev) => rev !== NULL_REV);
    },
  };
}

function isMerge(repo: Repo, rev: Rev): boolean {
  return repo.dag.p2(rev) !== NULL_REV;
}

/** Predicates about the shape of the history. */
export const GRAPH_PREDICATES: Record<string, PredicateEntry> = {
  all: { doc: 'Every changeset.', run: () => () => true },
  none: { doc: 'No changeset.', run: () => [] },
  ancestor: {
    args: 'sets...',
    doc: 'The greatest common ancestor of the changesets.',
    run(repo, args) {
      const revs = [...args.revs('sets')];
      const common = (a: Rev, b: Rev): Rev => {
        checkpoint();
        if (a === NULL_REV || repo.mainline.provesAncestor(a, b)) return a;
        return commonAncestor(repo.dag, a, b);
      };
      return revs.length === 0 ? [] : [revs.reduce(common)];
    },
  },
  ancestors: {
    args: 'set depth? startdepth?',
    doc: 'The changesets and their ancestors, up to a number of generations back.',
    run: (repo, args) => ancestorsBetween(repo, args.revs('set'), ...depths(args)),
  },
  descendants: {
    args: 'set depth? startdepth?',
    doc: 'The changesets and their descendants, up to a number of generations on.',
    run: (repo, args) => descendantsBetween(repo, args.revs('set'), ...depths(args)),
  },
  commonancestors: {
    args: 'set',
    doc: 'What every one of the changesets descends from.',
    run(repo, args) {
      let shared: Rev[] | undefined;
      let last: Rev | undefined;
      for (const head of args.revs('set')) {
        checkpoint();
        if (last !== undefined && repo.mainline.provesAncestor(last, head)) continue;
        last = head;
        const behind = ancestorsOf(repo.dag, [head]);
        shared = shared?.filter((rev) => repo.mainline.provesAncestor(rev, head) || behind.has(rev)) ?? [...behind];
      }
      return shared ?? [];
    },
  },
  children: {
    args: 'set',
    doc: 'The children of the changesets.',
    run(repo, args) {
      const parents = new Set(args.revs('set'));
      return (rev) => parents.has(repo.dag.p1(rev)) || (isMerge(repo, rev) && parents.has(repo.dag.p2(rev)));
    },
  },
  parents: parentsAmong(0, 2, 'parents'),
  p1: parentsAmong(0, 1, 'first parents'),
  p2: parentsAmong(1, 2, 'second parents'),
  merge: { doc: 'Changesets with two parents.', run: (repo) => (rev) => isMerge(repo, rev) },
  branchpoint: {
    doc: 'Changesets with more than one child.',
    run(repo) {
      const children = new Int32Array(repo.dag.length);
      for (const rev of repo.revs()) for (const parent of new Set(repo.dag.parents(rev))) children[parent]++;
      return (rev) => children[rev] > 1;
    },
  },
  head: {
    doc: 'The heads of named branches.',
    run: (repo) => [...repo.branches.values()].flatMap((branch) => branch.heads),
  },
  heads: {
    args: 'set',
    doc: 'Those of the changesets that have no child among them.',
    run: (repo, args) => headsAmong(repo.dag, [...args.revs('set')]),
  },
  roots: {
    args: 'set',
    doc: 'Those of the changesets that have no parent among them.',
    run(repo, args) {
      const revs = new Set(args.revs('set'));
      return [...revs].filter((rev) => !repo.dag.parents(rev).some((parent) => revs.has(parent)));
    },
  },
  only: {
    args: 'set others?',
    doc: 'Ancestors of the first set that are not ancestors of the second, or of any other head.',
    run: (repo, args) => onlyIn(repo, args.revs('set'), args.has('others') ? args.revs('others') : undefined),
  },
  stack: {
    args: 'set?',
    doc: 'The line of unpublished changesets that leads to each of the changesets, or to `.`.',
    run(repo, args) {
      const merged = ancestorsOf(
        repo.dag,
        [...repo.revs()].filter((rev) => isMerge(repo, rev)),
      );
      const stackOf = (top: Rev): Rev[] => {
        checkpoint();
        return onlyIn(repo, [top]);
      };
      return [...args.revsOrDot('set')]
        .flatMap(stackOf)
        .filter((rev) => repo.phaseOf(rev) !== PUBLIC && !merged.has(rev));
    },
  },
  extinct: {
    doc: 'Obsolete changesets all of whose descendants are obsolete.',
    run(repo) {
      const { obsolete } = repo.obsolescence;
      const needed = ancestorsOf(
        repo.dag,
        [...repo.revs()].filter((rev) => !obsolete.has(rev)),
      );
      return (rev) => obsolete.has(rev) && !needed.has(rev);
    },
  },
};
