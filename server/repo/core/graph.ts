import type { Rev } from '../../base/bytes.js';
import { checkpoint } from '../../base/interrupt.js';
import type { Repo } from './repo.js';

/** A line from one row to the next, on its way to the rev `to`. Colours count from 1. */
export interface GraphEdge {
  readonly column: number;
  readonly nextColumn: number;
  readonly color: number;
  readonly to: Rev;
}

export interface GraphRow {
  readonly column: number;
  readonly color: number;
  readonly edges: GraphEdge[];
}

const COLORS = 6;

/** Lays out consecutive shown revs, newest first, in hgweb's columns and colours. `grown` hears how many edges there are so far. */
export function layOutGraph(repo: Repo, revs: readonly Rev[], grown: (edges: number) => void): GraphRow[] {
  const oldest = revs[revs.length - 1];
  let colorsUsed = 0;
  let edgeCount = 0;
  const freshColor = (): number => (colorsUsed++ % COLORS) + 1;
  /** Each lane waits for one rev. */
  let lanes: { rev: Rev; color: number }[] = [];

  return revs.map((rev) => {
    checkpoint();
    let column = lanes.findIndex((lane) => lane.rev === rev);
    if (column < 0) column = lanes.push({ rev, color: freshColor() }) - 1;
    const { color } = lanes[column];
    // Parents on the page come first, oldest first; those beyond it keep their order.
    const parents = [...new Set(repo.dag.parents(rev))];
    if (parents.length === 2 && parents[1] >= oldest && (parents[0] < oldest || parents[1] < parents[0]))
      parents.reverse();

    const opened = parents.filter((parent) => !lanes.some((lane) => lane.rev === parent));
    const next = lanes.toSpliced(
      column,
      1,
      ...opened.map((parent, i) => ({ rev: parent, color: i === 0 ? color : freshColor() })),
    );
    const edges: GraphEdge[] = [];
    lanes.forEach((lane, at) => {
      if (at !== column)
        edges.push({
          column: at,
          nextColumn: at < column ? at : at + opened.length - 1,
          color: lane.color,
          to: lane.rev,
        });
      else
        for (const to of parents)
          edges.push({ column, nextColumn: next.findIndex((other) => other.rev === to), color, to });
    });
    lanes = next;
    edgeCount += edges.length;
    grown(edgeCount);
    return { column, color, edges };
  });
}
