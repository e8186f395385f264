import type { Node, Rev } from '../../base/bytes.js';
import { checkpoint } from '../../base/interrupt.js';
import type { Marker } from '../../store/obsmarkers.js';
import type { RevlogIndex } from '../../store/revlog-index.js';
import { PUBLIC } from './phases.js';

export type Instability = 'orphan' | 'phase-divergent' | 'content-divergent';

function grouped(markers: readonly Marker[], keys: (marker: Marker) => readonly Node[]): Map<Node, Marker[]> {
  const groups = new Map<Node, Marker[]>();
  for (const marker of markers)
    for (const key of keys(marker)) if (!groups.get(key)?.push(marker)) groups.set(key, [marker]);
  return groups;
}

/** The nodes reached from `start` by repeated steps, without `start` unless a cycle leads back. */
function reach(start: Node, step: (node: Node) => readonly Node[]): Set<Node> {
  const reached = new Set(step(start));
  for (const node of reached) {
    checkpoint();
    for (const next of step(node)) reached.add(next);
  }
  return reached;
}

/** What the obsolescence markers say about a repository's changesets, shown or not. */
export class Obsolescence {
  /** The changesets that were rewritten or pruned. A public one never is. */
  readonly obsolete = new Set<Rev>();
  private readonly rewrites: Map<Node, Marker[]>;
  private readonly origins: Map<Node, Marker[]>;
  private orphaned: Set<Rev> | undefined;

  constructor(
    markers: readonly Marker[],
    private readonly dag: RevlogIndex,
    private readonly phases: Uint8Array,
  ) {
    this.rewrites = grouped(markers, (marker) => [marker.predecessor]);
    this.origins = grouped(markers, (marker) => marker.successors);
    for (const node of this.rewrites.keys()) {
      const rev = dag.find(node);
      if (rev !== undefined && phases[rev] > PUBLIC) this.obsolete.add(rev);
    }
  }

  /** All that a changeset was rewritten into, passing through those for which `stop` is false. */
  successors(node: Node, stop: (node: Node) => boolean = () => false): Set<Node> {
    return reach(node, (at) =>
      at !== node && stop(at) ? [] : (this.rewrites.get(at) ?? []).flatMap((marker) => marker.successors),
    );
  }

  private predecessors(node: Node, through: (marker: Marker) => boolean = () => true): Node[] {
    return [...reach(node, (at) => (this.origins.get(at) ?? []).filter(through).map((marker) => marker.predecessor))];
  }

  private get orphans(): Set<Rev> {
    if (this.orphaned) return this.orphaned;
    const orphans = new Set<Rev>();
    for (let rev = 0; rev < this.dag.length; rev++) {
      if (this.phases[rev] === PUBLIC || this.obsolete.has(rev)) continue;
      if (this.dag.parents(rev).some((parent) => this.obsolete.has(parent) || orphans.has(parent))) orphans.add(rev);
    }
    return (this.orphaned = orphans);
  }

  /** Whether a node has rival rewrites: two whose final results are not one within the other. */
  private hasRivalRewrites(node: Node): boolean {
    const isFinal = (at: Node): boolean => !this.rewrites.has(at) && this.dag.find(at) !== undefined;
    const outcomes = (this.rewrites.get(node) ?? []).map((marker) =>
      marker.successors.flatMap((at) => [at, ...this.successors(at)]).filter(isFinal),
    );
    const within = (a: Node[], b: Node[]): boolean => a.every((at) => b.includes(at));
    return outcomes.some((a) => outcomes.some((b) => !within(a, b) && !within(b, a)));
  }

  instabilities(rev: Rev): Instability[] {
    if (this.rewrites.size === 0 || !(this.phases[rev] > PUBLIC) || this.obsolete.has(rev)) return [];
    const node = this.dag.node(rev);
    const isPublic = (at: Node): boolean => this.phases[this.dag.find(at) ?? -1] === PUBLIC;
    const found: Instability[] = [];
    if (this.orphans.has(rev)) found.push('orphan');
    if (this.predecessors(node, (marker) => !marker.fixesDivergence).some(isPublic)) found.push('phase-divergent');
    if (this.predecessors(node).some((at) => this.hasRivalRewrites(at))) found.push('content-divergent');
    return found;
  }
}
