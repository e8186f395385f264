import { ensure } from '../../base/collections.js';
import { compareBytes, shortNode, type Node, type Rev } from '../../base/text/bytes.js';
import { checkpoint, expectWork, spend } from '../../base/work/interrupt.js';
import type { Marker } from '../../store/obsmarkers.js';
import type { RevlogIndex } from '../../store/revlog-index.js';
import { PUBLIC } from './phases.js';

export type Instability = 'orphan' | 'phase-divergent' | 'content-divergent';

/** One thing that became of a changeset: none if it was pruned, several if it was split. */
export interface Fate {
  readonly successors: readonly Node[];
  readonly markers: readonly Marker[];
}

/** Markers can be made to multiply fates without end. */
const MOST_FATES = 100;
const MARKER_WORK = 32;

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
    const further = step(node);
    spend(further.length * MARKER_WORK);
    for (const next of further) reached.add(next);
  }
  return reached;
}

/** What the obsolescence markers say about a repository's changesets, shown or not. */
export class Obsolescence {
  /** The changesets that were rewritten or pruned. A public one never is. */
  readonly obsolete = new Set<Rev>();
  private readonly rewrites: Map<Node, Marker[]>;
  private readonly origins: Map<Node, Marker[]>;
  private readonly contested = new Map<Node, boolean>();
  private byShortNode: Map<Node, Marker[]> | undefined;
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

  /** The rewritten or pruned nodes that start with at least twelve digits. The repository need not have them. */
  rewrittenWithPrefix(prefix: string): Node[] {
    if (!this.byShortNode) expectWork(this.rewrites.size * MARKER_WORK);
    this.byShortNode ??= grouped([...this.rewrites.values()].flat(), (marker) => [shortNode(marker.predecessor)]);
    const nodes = new Set(this.byShortNode.get(shortNode(prefix))?.map((marker) => marker.predecessor));
    return [...nodes].filter((node) => node.startsWith(prefix));
  }

  /** Whether a marker says that a changeset was rewritten or pruned. */
  isRewritten(node: Node): boolean {
    return this.rewrites.has(node);
  }

  /** The earlier versions of a changeset: those that were rewritten into it, then those before them, and so on. */
  *generationsBefore(node: Node): Generator<Node[]> {
    const seen = new Set([node]);
    for (let generation = [node]; ; yield generation) {
      checkpoint();
      const earlier = generation.flatMap((at) => this.origins.get(at) ?? []).map((marker) => marker.predecessor);
      generation = earlier.filter((at) => seen.size < seen.add(at).size);
      if (generation.length === 0) return;
    }
  }

  /** All that a changeset was rewritten into, passing through those for which `stop` is false. */
  successors(node: Node, stop: (node: Node) => boolean = () => false): Set<Node> {
    return reach(node, (at) =>
      at !== node && stop(at) ? [] : (this.rewrites.get(at) ?? []).flatMap((marker) => marker.successors),
    );
  }

  private outcomes(node: Node, isShown: (node: Node) => boolean, through: readonly Node[]): Fate[] {
    checkpoint();
    if (through.includes(node) || through.length > MOST_FATES) return [];
    if (through.length > 0 && isShown(node)) return [{ successors: [node], markers: [] }];
    // Mercurial lists divergent outcomes by their successors' nodes, whichever marker came first.
    const inOrder = this.rewrites.get(node)?.toSorted((a, b) => compareBytes(a.successors.join(), b.successors.join()));
    const all = (inOrder ?? []).flatMap((marker) => {
      let fates: Fate[] = [{ successors: [], markers: [marker] }];
      for (const successor of marker.successors) {
        const further = this.outcomes(successor, isShown, [...through, node]);
        const combine = (fate: Fate, more: Fate): Fate => ({
          successors: [...new Set([...fate.successors, ...more.successors])],
          markers: [...fate.markers, ...more.markers],
        });
        if (further.length > 0)
          fates = fates.flatMap((fate) => further.map((more) => combine(fate, more))).slice(0, MOST_FATES);
      }
      return fates.filter(({ successors }) => successors.length > 0);
    });
    const distinct: { successors: readonly Node[]; markers: Set<Marker> }[] = [];
    for (const fate of all.sort((a, b) => b.successors.length - a.successors.length)) {
      spend((distinct.length + fate.markers.length) * MARKER_WORK);
      const wider = distinct.findIndex(({ successors }) => fate.successors.every((at) => successors.includes(at)));
      if (wider < 0) distinct.push({ successors: fate.successors, markers: new Set(fate.markers) });
      else for (const marker of fate.markers) distinct[wider].markers.add(marker);
    }
    return distinct.reverse().map(({ successors, markers }) => ({ successors, markers: [...markers] }));
  }

  /** What became of an obsolete changeset, as far as the nearest shown ones. */
  fates(node: Node, isShown: (node: Node) => boolean): Fate[] {
    const rewritten = this.outcomes(node, isShown, []);
    const prunes = (this.rewrites.get(node) ?? []).filter(({ successors }) => successors.length === 0);
    return rewritten.length > 0 ? rewritten : [{ successors: [], markers: prunes }];
  }

  /** The nearest shown changesets that were rewritten into one. */
  nearestPredecessors(node: Node, isShown: (node: Node) => boolean): Node[] {
    const step = (at: Node): Node[] =>
      at !== node && isShown(at) ? [] : (this.origins.get(at) ?? []).map((marker) => marker.predecessor);
    return [...reach(node, step)].filter((at) => at !== node && isShown(at));
  }

  /** The public changesets that one was rewritten from. */
  publicPredecessors(node: Node): Node[] {
    return this.predecessors(node, (marker) => !marker.fixesDivergence).filter(
      (at) => this.phases[this.dag.find(at) ?? -1] === PUBLIC,
    );
  }

  /** Those that were rewritten both into a changeset and into something else. */
  contestedPredecessors(node: Node): Node[] {
    const isContested = (at: Node): boolean =>
      (this.rewrites.get(at)?.length ?? 0) > 1 && ensure(this.contested, at, () => this.hasRivalRewrites(at));
    return this.predecessors(node).filter(isContested);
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
    const outcomes = (this.rewrites.get(node) ?? []).map((marker) => {
      checkpoint();
      return new Set(marker.successors.flatMap((at) => [at, ...this.successors(at)]).filter(isFinal));
    });
    outcomes.sort((a, b) => a.size - b.size);
    return outcomes.some((wider, i) => i > 0 && [...outcomes[i - 1]].some((at) => !wider.has(at)));
  }

  instabilities(rev: Rev): Instability[] {
    if (this.rewrites.size === 0 || !(this.phases[rev] > PUBLIC) || this.obsolete.has(rev)) return [];
    const node = this.dag.node(rev);
    const found: Instability[] = [];
    if (this.orphans.has(rev)) found.push('orphan');
    if (this.publicPredecessors(node).length > 0) found.push('phase-divergent');
    if (this.contestedPredecessors(node).length > 0) found.push('content-divergent');
    return found;
  }
}
