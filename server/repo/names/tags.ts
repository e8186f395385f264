import { append } from '../../base/collections.js';
import { NULL_REV, type Node, type Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { ShownHistory } from '../history/shown.js';
import { Names, parseNameLines } from './names.js';
import { queueTags } from './queue.js';

/** The nodes that a tag has named, the current one last. */
type TagHistory = Node[];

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

export interface TagSet {
  readonly names: Names;
  /** Those that are not recorded in the history: local tags, those of a patch queue, and `tip`. */
  readonly unrecorded: ReadonlySet<string>;
}

/** `files` are the versions of .hgtags at the heads, oldest head first. */
export function readTags(repo: ShownHistory, files: Buffer[], localTags: [string, Node][]): TagSet {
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
  for (const file of files)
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
  revs.set('tip', repo.tipRev);
  for (const [name, rev] of queueTags(repo)) {
    if (revs.has(name)) continue;
    revs.set(name, rev);
    unrecorded.add(name);
  }
  return { names: new Names(revs), unrecorded };
}
