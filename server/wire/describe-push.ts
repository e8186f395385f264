import { append } from '../base/collections.js';
import type { Node, Rev } from '../base/text/bytes.js';
import { checkpoint } from '../base/work/interrupt.js';
import type { Transaction } from '../mercurial/job.js';
import type { NameChange, PhaseChange, PushedChangeset, PushEvent } from '../registrar/push-event.js';
import type { Web } from '../registrar/web.js';
import type { Changeset, Repo } from '../repo/core/model.js';
import { headsAmong } from '../repo/history/ancestry.js';
import { phaseName, SECRET, type Phase } from '../repo/history/phases.js';
import { TAGS_FILE } from '../repo/names/tag-files.js';

/* Turns Mercurial's report of a transaction into a `PushEvent`. Every node goes through `repo`, which has the view. */

const MOST_CHANGESETS = 20;
const MOST_NAMES = 1000;
const LONGEST_TEXT = 1000;

export function shownRevsOf(repo: Repo, nodes: readonly Node[]): Rev[] {
  return nodes.flatMap((node) => {
    checkpoint();
    return repo.revOf(node) ?? [];
  });
}

/** A cut must not leave half of a character, which many JSON parsers reject. */
const shortened = (text: string): string => text.slice(0, LONGEST_TEXT).replace(/[\ud800-\udbff]$/, '');

function pushedChangeset({
  repo,
  rev,
  node,
  user,
  date,
  description,
  branch,
  topic,
  phase,
}: Changeset): PushedChangeset {
  const parents = repo.dag.parents(rev).map((parent) => repo.dag.node(parent));
  return {
    node,
    parents,
    user: shortened(user),
    date,
    desc: shortened(description),
    branch,
    topic: topic || null,
    phase,
  };
}

/** The older revs whose phase has moved, by their old phase and their new one. One that was secret counts as new. */
function phaseMoves(repo: Repo, { phases, first }: Transaction): { revealed: Rev[]; moves: Map<string, Rev[]> } {
  const revealed: Rev[] = [];
  const moves = new Map<string, Rev[]>();
  for (const [from, last, old, now] of phases) {
    for (let rev = from; rev <= last && rev < first; rev++) {
      if (!repo.has(rev)) continue;
      if (old >= SECRET) revealed.push(rev);
      else append(moves, `${phaseName(old)} ${phaseName(now)}`, rev);
    }
  }
  return { revealed, moves };
}

function nameChange(name: string, existed: boolean, old: Node | null, now: Node | null): NameChange[] {
  if (now) return old === now ? [] : [{ name, action: existed ? 'moved' : 'created', old, new: now }];
  return existed ? [{ name, action: 'deleted', old, new: null }] : [];
}

/** To a reader, a bookmark on a secret changeset does not exist. One on a changeset that is hidden now did exist. */
function bookmarkChanges(repo: Repo, { bookmarks }: Transaction): NameChange[] {
  const shown = (node: Node | null): Node | null => (node && repo.revOf(node) !== undefined ? node : null);
  const wasHiddenSince = (node: Node | null): boolean => {
    const rev = node ? repo.dag.find(node) : undefined;
    return rev !== undefined && repo.hidden[rev] === 1 && repo.phaseOf(rev) < SECRET;
  };
  return bookmarks.flatMap(([name, old, now]) =>
    nameChange(name, shown(old) !== null || wasHiddenSince(old), shown(old), shown(now)),
  );
}

/** Mercurial does not report tags, so they are compared between the history without the push and that with it. */
function tagChanges(after: Repo, { first, added, markers, markersBefore }: Transaction): NameChange[] {
  if (added.length + markers === 0 || after.store.filelog(TAGS_FILE).index.length === 0) return [];
  const before = after.upTo(first - 1, markersBefore ?? undefined);
  const nodeOf = (rev: Rev | undefined): Node | null =>
    rev !== undefined && after.has(rev) ? after.dag.node(rev) : null;
  const names = new Set([after, before].flatMap(({ tags }) => tags.list().map(([name]) => name)));
  names.delete('tip');
  return [...names].flatMap((name) => {
    const old = before.tags.get(name);
    return nameChange(name, old !== undefined, nodeOf(old), nodeOf(after.tags.get(name)));
  });
}

/** The branches and topics that have some of these revs as heads. */
function newHeads(repo: Repo, revs: ReadonlySet<Rev>): Pick<PushEvent, 'branches' | 'topics'> {
  const branches: PushEvent['branches'][number][] = [];
  const topics: PushEvent['topics'][number][] = [];
  for (const branch of revs.size > 0 ? repo.branches.values() : []) {
    const own = branch.heads.filter((rev) => revs.has(rev));
    if (own.length === 0) continue;
    const newest = repo.changeset(own[own.length - 1]);
    const found = { node: newest.node, heads: own.map((rev) => repo.dag.node(rev)) };
    if (repo.fqbnOf(newest.rev)) topics.push({ name: newest.topic, ...found, branch: newest.branch });
    else branches.push({ name: newest.branch, ...found, closed: newest.closesBranch });
  }
  return { branches, topics };
}

/** False for a transaction that changed nothing that a reader can see. */
export function hasChanges({ changeset_count, bookmarks, phases, marker_count }: PushEvent): boolean {
  return changeset_count + bookmarks.length + phases.length + marker_count > 0;
}

export function describePush(web: Web, transaction: Transaction): PushEvent {
  // Another push may have landed since.
  const repo = web.repo.upTo(transaction.first + transaction.added.length - 1);
  const { revealed, moves } = phaseMoves(repo, transaction);
  const added = [...revealed, ...shownRevsOf(repo, transaction.added)];
  // A changeset that becomes public leaves its topic, and so moves its branch.
  const leavesTopic = (rev: Rev): boolean => repo.options.naming.topics && repo.changeset(rev).extra.has('topic');
  const { branches, topics } = newHeads(repo, new Set([...added, ...[...moves.values()].flat().filter(leavesTopic)]));
  const [tags, bookmarks] = [tagChanges(repo, transaction), bookmarkChanges(repo, transaction)];
  const phases = Array.from(moves, ([move, revs]): PhaseChange => {
    const [from, to] = move.split(' ') as Phase[];
    return { from, to, count: revs.length, heads: headsAmong(repo.dag, revs).map((rev) => repo.dag.node(rev)) };
  });

  let truncated = false;
  const some = <T>(all: readonly T[]): T[] => {
    truncated ||= all.length > MOST_NAMES;
    return all.slice(0, MOST_NAMES);
  };
  const someHeads = <T extends { heads: readonly Node[] }>(one: T): T => ({ ...one, heads: some(one.heads) });
  const { origin, home } = web.links;
  return {
    repository: { path: web.repository.name, name: web.name, url: origin + home.slice(0, -1) },
    user: web.user ?? null,
    changeset_count: added.length,
    changesets: added.slice(-MOST_CHANGESETS).map((rev) => pushedChangeset(repo.changeset(rev))),
    branches: some(branches).map(someHeads),
    topics: some(topics).map(someHeads),
    tags: some(tags),
    bookmarks: some(bookmarks),
    phases: phases.map(someHeads),
    marker_count: transaction.markers,
    truncated,
  };
}
