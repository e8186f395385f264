import { shortNode, type Rev } from '../../base/text/bytes.js';
import type { Repo } from './model.js';

/**
 * What a link calls a named rev: its name, unless a URL would take that for something else. A number, a bookmark or a
 * tag comes before a branch, and a colon makes a range.
 */
export function symbolFor(repo: Repo, name: string, rev: Rev): string {
  return repo.resolve(name) === rev && !name.includes(':') ? name : shortNode(repo.dag.node(rev));
}
