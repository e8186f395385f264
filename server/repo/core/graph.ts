import type { Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Repo } from './model.js';

/** A line from one row to the next, on its way to the rev `to`. Colours count from 1 to 6, and `line` from 1 without end. */
export interface GraphEdge {
  readonly column: number;
  readonly nextColumn: number;
  readonly color: number;
  readonly line: number;
  readonly to: Rev;
}

export interface GraphRow {
  readonly column: number;
  readonly color: number;
  readonly line: number;
  readonly edges: GraphEdge[];
}

const COLORS = 6;
const colorOf = (line: number): number => ((line - 1) % COLORS) + 1;

/** Lays out shown revs, newest first and with no parent left out between them, in hgweb's columns and colours. `grown` hears how many edges there are so far. */
export function layOutGraph(repo: Repo, revs: readonly Rev[], grown: (edges: number) => void): GraphRow[] {
  const oldest = revs[revs.length - 1];
  let linesUsed = 0;
  let edgeCount = 0;
  /** Each lane waits for one rev. */
  let lanes: { rev: Rev; line: number }[] = [];

  return revs.map((rev) => {
    checkpoint();
    let column = lanes.findIndex((lane) => lane.rev === rev);
    if (column < 0) column = lanes.push({ rev, line: ++linesUsed }) - 1;
    const { line } = lanes[column];
    const color = colorOf(line);
    // Parents on the page come first, oldest first; those beyond it keep their order.
    const parents = [...new Set(repo.dag.parents(rev))];
    if (parents.length === 2 && parents[1] >= oldest && (parents[0] < oldest || parents[1] < parents[0]))
      parents.reverse();

    const opened = parents.filter((parent) => !lanes.some((lane) => lane.rev === parent));
    const next = lanes.toSpliced(
      column,
      1,
      ...opened.map((parent, i) => ({ rev: parent, line: i === 0 ? line : ++linesUsed })),
    );
    const edges: GraphEdge[] = [];
    lanes.forEach((lane, at) => {
      if (at !== column)
        edges.push({
          column: at,
          nextColumn: at < column ? at : at + opened.length - 1,
          color: colorOf(lane.line),
          line: lane.line,
          to: lane.rev,
        });
      else
        for (const to of parents)
          edges.push({ column, nextColumn: next.findIndex((other) => other.rev === to), color, line, to });
    });
    lanes = next;
    edgeCount += edges.length;
    grown(edgeCount);
    return { column, color, line, edges };
  });
}
