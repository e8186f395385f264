import { join } from 'node:path';
import { NODE_BYTES, NULL_NODE, NULL_REV, type Node, type Rev } from '../../base/bytes.js';
import { Cache } from '../../base/cache.js';
import { readRange } from '../../base/files.js';
import { checkpoint } from '../../base/interrupt.js';
import { FileRevision } from '../core/file-revision.js';
import type { Repo } from '../core/repo.js';
import { append, Names, parseNameLines } from './names.js';

const TAGS_FILE = '.hgtags';
/** Mercurial's cache has a record for each rev: 4 bytes of its node, then the node of its .hgtags. */
const CACHE_RECORD = 4 + NODE_BYTES;

/** The nodes that a tag has named, the current one last. */
type TagHistory = Node[];

const tagFileNodes = new Cache<{ node: Node }>(() => 2 * NODE_BYTES);

function cachedByMercurial(repo: Repo, head: Rev): Node | undefined {
  let record: Buffer | undefined;
  try {
    record = readRange(join(repo.store.layout.source, 'cache', 'hgtagsfnodes1'), head * CACHE_RECORD, CACHE_RECORD);
  } catch {
    return undefined; // A cache is never required.
  }
  if (record?.length !== CACHE_RECORD || record.readUInt32BE(0) !== repo.dag.nodeStart(head)) return undefined;
  const node = record.toString('hex', 4);
  return repo.store.filelog(TAGS_FILE).index.find(node) === undefined ? undefined : node;
}

/** The distinct versions of .hgtags at the heads, oldest head first. */
function tagFiles(repo: Repo): Buffer[] {
  if (!repo.mayHave(TAGS_FILE)) return [];
  const nodeAt = (head: Rev): Node =>
    cachedByMercurial(repo, head) ?? repo.changeset(head).file(TAGS_FILE)?.node ?? NULL_NODE;
  const nodes = new Set(
    repo.heads.map((head) => tagFileNodes.ensure(repo.dag.node(head), () => ({ node: nodeAt(head) })).node),
  );
  nodes.delete(NULL_NODE);
  return Array.from(nodes, (node) => new FileRevision(repo, TAGS_FILE, node)).flatMap((file) =>
    file.censored ? [] : [file.content()],
  );
}

function histories(lines: [string, Node][]): Map<string, TagHistory> {
  const tags = new Map<string, TagHistory>();
  for (const [name, node] of lines) append(tags, name, node);
  return tags;
}

/** The later file wins, unless the earlier one has already moved the tag on from there. */
function reconcile(earlier: TagHistory, later: TagHistory): { history: TagHistory; laterWins: boolean } {
  const [earlierPast, laterPast] = [earlier.slice(0, -1), later.slice(0, -1)];
  const [earlierNode, laterNode] = [earlier[earlierPast.length], later[laterPast.length]];
  const movedOn = earlierNode !== laterNode && earlierPast.includes(laterNode);
  const laterWins = !movedOn || (laterPast.includes(earlierNode) && laterPast.length >= earlierPast.length);
  const known = new Set(laterPast);
  const past = [...laterPast, ...earlierPast.filter((node) => !known.has(node))];
  return { history: [...past, laterWins ? laterNode : earlierNode], laterWins };
}

export interface Tags {
  readonly names: Names;
  /** Those that are not recorded in the history: local tags, and `tip`. */
  readonly unrecorded: ReadonlySet<string>;
}

export function readTags(repo: Repo, localTags: [string, Node][]): Tags {
  const all = new Map<string, TagHistory>();
  const unrecorded = new Set(['tip']);
  const add = (lines: [string, Node][], local: boolean): void => {
    checkpoint();
    for (const [name, later] of histories(lines)) {
      const earlier = all.get(name);
      const { history, laterWins } = earlier ? reconcile(earlier, later) : { history: later, laterWins: true };
      all.set(name, history);
      if (local && laterWins) unrecorded.add(name);
    }
  };
  for (const file of tagFiles(repo))
    add(
      parseNameLines(file, (bytes) => repo.charset.metadata(bytes)),
      false,
    );
  add(
    [...histories(localTags)]
      .filter(([, nodes]) => repo.revOf(nodes[nodes.length - 1]) !== undefined)
      .flatMap(([name, nodes]) => nodes.map((node): [string, Node] => [name, node])),
    true,
  );

  const revs = new Map<string, Rev>();
  for (const [name, history] of all) {
    const rev = repo.revOf(history[history.length - 1]);
    if (rev !== undefined && rev !== NULL_REV) revs.set(name, rev);
  }
  return { names: new Names(revs.set('tip', repo.tipRev)), unrecorded };
}
