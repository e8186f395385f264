import { compareBytes, type Node } from '../base/text/bytes.js';
import type { Repo } from '../repo/core/model.js';
import { DRAFT } from '../repo/history/phases.js';

/** Without divergent ones ("name@path"), which are one repository's private notes. */
export function sharedBookmarks(repo: Repo): [name: string, node: Node][] {
  const shared = repo.bookmarks.list().filter(([name]) => !name.includes('@') || name.endsWith('@'));
  shared.sort(([a], [b]) => compareBytes(a, b));
  return shared.map(([name, rev]) => [name, repo.dag.node(rev)]);
}

function draftRoots(repo: Repo): [string, string][] {
  const isDraft = (rev: number): boolean => repo.phaseOf(rev) === DRAFT;
  const roots: [string, string][] = [];
  for (let rev = repo.firstMutable; rev <= repo.tipRev; rev++)
    if (repo.has(rev) && isDraft(rev) && !repo.dag.parents(rev).some(isDraft))
      roots.push([repo.dag.node(rev), `${DRAFT}`]);
  return roots;
}

/** The answer to `listkeys`: a line "key TAB value" for each key of a namespace. */
export function listKeys(repo: Repo, namespace: string, publishing: boolean): string {
  const namespaces: Record<string, () => [string, string][]> = {
    bookmarks: () => sharedBookmarks(repo),
    phases: () => [...draftRoots(repo), ...(publishing ? [['publishing', 'True'] as [string, string]] : [])],
    namespaces: () => Object.keys(namespaces).map((name) => [name, '']),
  };
  const keys = Object.hasOwn(namespaces, namespace) ? namespaces[namespace]() : [];
  return keys
    .sort(([a], [b]) => compareBytes(a, b))
    .map((pair) => pair.join('\t'))
    .join('\n');
}
