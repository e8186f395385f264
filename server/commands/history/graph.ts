import { shortNode, type Node, type Rev } from '../../base/text/bytes.js';
import { formatAge } from '../../base/text/dates.js';
import { firstLine } from '../../base/text/text.js';
import { personOf } from '../../base/text/users.js';
import { assertAnswerFits } from '../../config/answer-size.js';
import { webcommand } from '../../registrar/decorators.js';
import { integer, list, record, text } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { layOutGraph, type GraphRow } from '../../repo/core/graph.js';
import { entriesOf, entryJson, entrySchema, rawNames, type Entry } from '../parts/entry.js';
import { drawGraph, type Stroke } from '../parts/graph-drawing.js';
import { LOG_PARAMETERS, logSchema, pageOfLog } from '../parts/log-page.js';
import { revcount, withNextLink, type Pager } from '../parts/paging.js';

export interface GraphData {
  node: Node;
  symbol: string;
  /** It keeps to what its revision descends from. */
  ancestors?: boolean;
  entries: Entry[];
  /** One for each entry. */
  rows: GraphRow[];
  pager: Pager;
}

/** What JSON writes for an edge. Many heads make the edges grow with the square of the rows. */
const EDGE_WEIGHT = 64;

export function graphRows(web: Web, revs: readonly Rev[]): GraphRow[] {
  return layOutGraph(web.repo, revs, (count) => assertAnswerFits(web.config, count * EDGE_WEIGHT));
}

/** What `[graph] BRANCH.width` and `BRANCH.color` say about the line to a rev. */
export function strokeFinder(web: Web): (rev: Rev) => Stroke {
  const items = web.config.items('graph');
  const plain = { width: -1, color: '' };
  if (items.length === 0) return () => plain;
  const values = new Map(items.map(({ name, value }) => [name, value]));
  return (rev) => {
    const { branch } = web.repo.changeset(rev);
    const [width = '', color = ''] = [values.get(`${branch}.width`), values.get(`${branch}.color`)];
    return { width: /^\d+$/.test(width) ? Number(width) : -1, color: /^[a-z0-9]+$/i.test(color) ? color : '' };
  };
}

const GRAPH_SCHEMA = logSchema(
  'Graph',
  entrySchema('GraphChangeset', {
    col: integer('The column of its dot.'),
    row: integer('Its place on this page, from 0.'),
    color: integer('The number of its colour.'),
    edges: list(
      record('GraphEdge', {
        col: integer('The column in this row.'),
        nextcol: integer('The column in the next row.'),
        color: integer(),
        width: integer('From `[graph]`, or -1.'),
        bcolor: text('The colour from `[graph]`, or empty.'),
      }),
      'The lines from this row to the next.',
    ),
  }),
);

const graphView = defineView<GraphData>('graph', {
  html: (data, web) => ({ ...data, drawing: drawGraph(data.rows, strokeFinder(web)) }),
  json({ node, entries, rows }, web) {
    const strokeOf = strokeFinder(web);
    const changesets = entries.map((entry, row) => ({
      ...entryJson(entry),
      col: rows[row].column,
      row,
      color: rows[row].color,
      edges: rows[row].edges.map(({ column, nextColumn, color, to }) => ({
        col: column,
        nextcol: nextColumn,
        color,
        width: strokeOf(to).width,
        bcolor: strokeOf(to).color,
      })),
    }));
    return { node, changeset_count: web.repo.dag.length, changesets };
  },
  raw({ node, entries, rows }, web) {
    web.uncacheable(); // It tells ages.
    const blocks = entries.map((entry, row) =>
      [
        `changeset:   ${shortNode(entry.node)}`,
        `user:        ${personOf(entry.user)}`,
        `date:        ${formatAge(entry.date)}`,
        `summary:     ${firstLine(entry.description) || '(none)'}`,
        rawNames(web, entry),
        `node:        (${rows[row].column}, ${row}) (color ${rows[row].color})`,
        ...rows[row].edges.map(
          (edge) => `edge:        (${edge.column}, ${row}) -> (${edge.nextColumn}, ${row + 1}) (color ${edge.color})`,
        ),
        '\n',
      ].join('\n'),
    );
    return [
      web.repository.charset.encode(
        `\n# HG graph\n# Node ID ${node}\n# Rows shown ${entries.length}\n\n${blocks.join('')}\n`,
      ),
    ];
  },
});

export class Graph {
  @webcommand('graph', {
    usage: '[/{revision}]',
    doc: 'The log with its branches and merges drawn. It takes the parameters of `changelog`, but for `branch`.',
    json: GRAPH_SCHEMA,
    parameters: LOG_PARAMETERS,
  })
  graph(web: Web): Result {
    const start = web.changeset();
    const count = revcount(web, 'web.maxshortchanges');
    const request = { command: 'graph', template: 'graph', count };
    const { changeset, symbol, revs, pager, ancestors } = pageOfLog(web, start, web.symbol(start), request);
    const [entries, rows] = [entriesOf(web, revs), graphRows(web, revs)];
    return withNextLink(graphView({ node: changeset.node, symbol, ancestors, entries, rows, pager }));
  }
}
