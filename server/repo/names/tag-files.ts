import { join } from 'node:path';
import { readRange } from '../../base/disk/files.js';
import { Cache } from '../../base/memory/cache.js';
import { NODE_BYTES, NULL_NODE, type Node, type Rev } from '../../base/text/bytes.js';
import type { StoreSnapshot } from '../../store/store.js';
import type { ShownHistory } from '../history/shown.js';

export const TAGS_FILE = '.hgtags';
/** Mercurial's cache has a record for each rev: 4 bytes of its node, then the node of its .hgtags. */
const NODE_AT = 4;
const CACHE_RECORD = NODE_AT + NODE_BYTES;

const tagFileNodes = new Cache<{ node: Node }>(() => 2 * NODE_BYTES);

function cachedByMercurial({ dag }: ShownHistory, store: StoreSnapshot, head: Rev): Node | undefined {
  let record: Buffer | undefined;
  try {
    record = readRange(join(store.layout.source, 'cache', 'hgtagsfnodes1'), head * CACHE_RECORD, CACHE_RECORD);
  } catch {
    return undefined; // A cache is never required.
  }
  if (record?.length !== CACHE_RECORD || record.readUInt32BE(0) !== dag.nodeStart(head)) return undefined;
  const node = record.toString('hex', NODE_AT);
  return store.filelog(TAGS_FILE).index.find(node) === undefined ? undefined : node;
}

/** The distinct versions of .hgtags at the heads, oldest head first. `inManifest` is the slow way to find one. */
export function tagFilesAtHeads(
  history: ShownHistory,
  store: StoreSnapshot,
  inManifest: (head: Rev) => Node | undefined,
): Node[] {
  const find = (head: Rev): Node => cachedByMercurial(history, store, head) ?? inManifest(head) ?? NULL_NODE;
  const readFrom = `${history.state.changelog.id}:${store.manifest().id}`;
  const nodes = history.heads.map(
    (head) => tagFileNodes.ensure(`${readFrom}:${head}`, () => ({ node: find(head) })).node,
  );
  return [...new Set(nodes)].filter((node) => node !== NULL_NODE);
}
