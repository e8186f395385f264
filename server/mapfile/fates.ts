import { NULL_REV, type Node } from '../base/text/bytes.js';
import type { Changeset, Repo } from '../repo/core/model.js';
import type { Fate, Instability } from '../repo/history/obsolescence.js';
import { detailsOf, type Marker, type MarkerDetails } from '../store/obsmarkers.js';
import { DateValue } from '../templater/date-value.js';
import { TemplateFault } from '../templater/fault.js';
import { bytesFrom } from '../templater/filters.js';
import type { TemplateFunction } from '../templater/functions.js';
import { List, Rows } from '../templater/lists.js';
import { Compound, type Evaluate, type Keywords, type Scope, type Value } from '../templater/values.js';

/* Obsolescence, as templates show it. */

/** The markers behind a fate, for the `obsfate` functions. */
export class Markers extends List<number> {
  constructor(readonly markers: readonly Marker[]) {
    super(
      markers.map((_, i) => i),
      'marker',
    );
  }
}

export function fatesOf({ repo, rev, node }: Changeset): Fate[] {
  return repo.obsolescence.obsolete.has(rev) ? repo.obsolescence.fates(node, (at) => repo.revOf(at) !== undefined) : [];
}

export function shownChangesets(repo: Repo, nodes: readonly Node[]): Changeset[] {
  return nodes.flatMap((node) => repo.revOf(node) ?? []).map((rev) => repo.changeset(rev));
}

/** `list` makes the value for some changesets: a log and a page differ in that. */
export function fateRows(changeset: Changeset, list: (changesets: Changeset[]) => Value): Rows {
  const keywordsOf = ({ successors, markers }: Fate): Keywords => ({
    successors: list(shownChangesets(changeset.repo, successors)),
    markers: new Markers(markers),
  });
  return new Rows(() => fatesOf(changeset).map(keywordsOf));
}

/** Why a changeset is unstable. */
export function instabilityRows(changeset: Changeset, list: (changesets: Changeset[]) => Value): Rows {
  const { repo, rev, node } = changeset;
  const { obsolescence } = repo;
  const isShown = (at: Node): boolean => repo.revOf(at) !== undefined;
  const reasons: Record<Instability, () => Keywords[]> = {
    orphan: () =>
      changeset.parents.flatMap((parent) => {
        if (obsolescence.instabilities(parent.rev).includes('orphan'))
          return { reason: 'orphan parent', node: parent.node };
        return obsolescence.obsolete.has(parent.rev) ? { reason: 'obsolete parent', node: parent.node } : [];
      }),
    'phase-divergent': () =>
      obsolescence.publicPredecessors(node).map((at) => ({ reason: 'immutable predecessor', node: at })),
    'content-divergent': () =>
      obsolescence.contestedPredecessors(node).flatMap((at) =>
        obsolescence
          .fates(at, (other) => isShown(other) && !obsolescence.obsolete.has(repo.revOf(other) ?? NULL_REV))
          .filter(({ successors }) => !successors.includes(node))
          .map(({ successors }) => ({
            reason: 'predecessor',
            node: at,
            divergentnodes: list(shownChangesets(repo, successors)),
          })),
      ),
  };
  return new Rows(() =>
    obsolescence
      .instabilities(rev)
      .flatMap((instability) => reasons[instability]().map((why) => ({ instability, ...why }))),
  );
}

function detailsIn(markers: Evaluate, scope: Scope): MarkerDetails[] {
  const value = markers(scope);
  if (!(value instanceof Markers)) throw new TemplateFault('this takes the markers of succsandmarkers');
  return value.markers.map(detailsOf);
}

function distinctMetadata(key: string): TemplateFunction {
  return {
    args: 'markers',
    run(scope, [markers]) {
      const values = detailsIn(markers, scope).flatMap(({ metadata }) => metadata.get(key) || []);
      return new List(
        [...new Set(values)].sort().map((value) => scope.encode(bytesFrom(value).toString())),
        key,
      );
    },
  };
}

const verbFor = (successors: number): string => ['pruned', 'rewritten'][successors] ?? 'split';

/** Each fate in a few words. `nameOf` writes one successor. */
export function fateSummaries(changeset: Changeset, nameOf: (successor: Changeset) => string): List {
  const summaryOf = ({ successors, markers }: Fate): string => {
    const noted = (key: string): string[] =>
      [...new Set(markers.flatMap((marker) => detailsOf(marker).metadata.get(key) || []))].sort();
    const clauses = {
      using: noted('operation'),
      as: shownChangesets(changeset.repo, successors).map(nameOf),
      by: noted('user'),
    };
    const filled = Object.entries(clauses).filter(([, names]) => names.length > 0);
    return [verbFor(successors.length), ...filled.map(([word, names]) => `${word} ${names.join(', ')}`)].join(' ');
  };
  return new List(fatesOf(changeset).map(summaryOf), 'fate');
}

export const FATE_FUNCTIONS: Record<string, TemplateFunction> = {
  obsfateusers: distinctMetadata('user'),
  obsfateoperations: distinctMetadata('operation'),
  obsfatedate: {
    args: 'markers',
    run(scope, [markers]) {
      const dates = detailsIn(markers, scope).map(({ date }) => date);
      return new List(
        dates.sort((a, b) => a[0] - b[0] || a[1] - b[1]).map((date) => new DateValue(date, 'spaced')),
        'date',
      );
    },
  },
  obsfateverb: {
    args: 'successors markers',
    run(scope, [successors]) {
      const value = successors(scope);
      return verbFor(value instanceof Compound ? [...value.items()].length : 0);
    },
  },
};
