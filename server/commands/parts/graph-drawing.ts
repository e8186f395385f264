import type { Rev } from '../../base/text/bytes.js';
import type { GraphRow } from '../../repo/core/graph.js';

/** A width of -1 and an empty colour mean the defaults. */
export interface Stroke {
  readonly width: number;
  readonly color: string;
}

export interface Drawing {
  readonly width: number;
  readonly height: number;
  readonly paths: { lane: number; color: string; width: number | undefined; d: string }[];
  readonly dots: { lane: number; x: number; y: number }[];
}

/** In pixels. The style sheet gives the graph's rows the same height. */
const ROW_HEIGHT = 36;
const COLUMN_WIDTH = 14;
const MARGIN = 14;

const x = (column: number): number => MARGIN + column * COLUMN_WIDTH;
const y = (row: number): number => (row + 0.5) * ROW_HEIGHT;

/** The SVG shapes for a graph, with one path for all lines that look alike. */
export function drawGraph(rows: readonly GraphRow[], strokeOf: (to: Rev) => Stroke): Drawing {
  const paths = new Map<string | number, Drawing['paths'][number]>();
  let widest = 0;
  rows.forEach(({ column, edges }, row) => {
    widest = Math.max(widest, column);
    for (const { column: from, nextColumn: to, color: lane, to: rev } of edges) {
      const { width, color } = strokeOf(rev);
      const key = width < 0 && !color ? lane : `${lane} ${width} ${color}`;
      const path = paths.get(key) ?? {
        lane,
        color: /^[0-9a-f]{6}$/i.test(color) ? `#${color}` : color,
        width: width < 0 ? undefined : width,
        d: '',
      };
      const [shift, half] = [x(to) - x(from), ROW_HEIGHT / 2];
      path.d += `M${x(from)} ${y(row)}${shift === 0 ? `v${ROW_HEIGHT}` : `c0 ${half} ${shift} ${half} ${shift} ${ROW_HEIGHT}`}`;
      paths.set(key, path);
      widest = Math.max(widest, to);
    }
  });
  const dots = rows.map(({ column, color }, row) => ({ lane: color, x: x(column), y: y(row) }));
  return { width: x(widest) + COLUMN_WIDTH / 2, height: rows.length * ROW_HEIGHT, paths: [...paths.values()], dots };
}
