import { NULL_REV, type Node, type Rev } from '../../base/text/bytes.js';
import { SECRET } from '../history/phases.js';
import type { Changeset, Repo } from './model.js';

/* What a visitor may learn from obsolescence markers about changesets that the view does not show. */

/** Too long to guess, so whoever asks has seen the changeset. */
const LONG_HASH = /^[0-9a-f]{12,40}$/i;

function isSecret(repo: Repo, node: Node): boolean {
  const rev = repo.dag.find(node);
  return rev !== undefined && !repo.has(rev) && repo.phaseOf(rev) >= SECRET;
}

function shownSuccessors(repo: Repo, node: Node): Rev[] {
  return [...repo.obsolescence.successors(node)].flatMap((at) => (at === node ? [] : (repo.revOf(at) ?? [])));
}

function newestSuccessors(repo: Repo, node: Node): Rev[] {
  const shown = shownSuccessors(repo, node).sort((a, b) => a - b);
  const isNewest = (rev: Rev): boolean =>
    !repo.obsolescence.obsolete.has(rev) || shownSuccessors(repo, repo.dag.node(rev)).length === 0;
  // Markers can form a cycle, in which no version is the newest.
  return shown.some(isNewest) ? shown.filter(isNewest) : shown;
}

/** Whether every version of a changeset is gone, and the view would have shown it otherwise. */
function isPruned(repo: Repo, node: Node): boolean {
  const { obsolescence, dag, options } = repo;
  if (options.filtered?.length || ['immutable', 'base'].includes(options.view) || dag.find(node) === undefined)
    return false;
  return [...obsolescence.successors(node)].every((at) => obsolescence.isRewritten(at) && !isSecret(repo, at));
}

/**
 * The newest shown versions of the changeset that had some hash, oldest first; none if it was pruned. Undefined if there
 * is nothing to tell: the hash is short, unknown, secret or still shown, or no successor is shown.
 */
export function successorsOfHash(repo: Repo, hash: string): Rev[] | undefined {
  const [node, ...others] = LONG_HASH.test(hash) ? repo.obsolescence.rewrittenWithPrefix(hash.toLowerCase()) : [];
  if (!node || others.length > 0 || repo.revOf(node) !== undefined || isSecret(repo, node)) return undefined;
  const newest = newestSuccessors(repo, node);
  return newest.length > 0 || isPruned(repo, node) ? newest : undefined;
}

/** The newest shown versions of a changeset that is obsolete, but still shown, as in the middle of a stack. */
export function successorsOfShown(repo: Repo, node: Node): Rev[] {
  const { obsolete } = repo.obsolescence;
  return obsolete.size > 0 && obsolete.has(repo.revOf(node) ?? NULL_REV) ? newestSuccessors(repo, node) : [];
}

/** How often a changeset was amended, rebased, split or folded to become what it is. Secret versions do not count. */
export function timesRewritten({ repo, node }: Changeset): number {
  return [...repo.obsolescence.generationsBefore(node)].filter((nodes) => nodes.some((at) => !isSecret(repo, at)))
    .length;
}
