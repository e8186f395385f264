import { NULL_REV, type Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Repo } from '../core/model.js';
import { ancestorsOf, descendantsOf, missingFrom } from '../history/ancestry.js';

/** The revs that some path of `least` to `most` steps leads to. */
function reachable(starts: Iterable<Rev>, step: (rev: Rev) => Rev[], least: number, most: number): Set<Rev> {
  const found = new Set<Rev>();
  let level = [...starts];
  for (let depth = 0; depth <= most && level.length > 0; depth++) {
    checkpoint();
    if (depth >= least) for (const rev of level) found.add(rev);
    level = [...new Set(level.flatMap(step))].filter((rev) => !found.has(rev));
  }
  return found;
}

export function ancestorsBetween(repo: Repo, heads: Iterable<Rev>, least: number, most: number): Iterable<Rev> {
  const revs = [...heads];
  if (least > 0 || most < Infinity) return reachable(revs, (rev) => repo.dag.parents(rev), least, most);
  return [...ancestorsOf(repo.dag, revs), ...revs.filter((rev) => rev === NULL_REV)];
}

export function descendantsBetween(repo: Repo, roots: Iterable<Rev>, least: number, most: number): Iterable<Rev> {
  if (least > 0) return reachable(roots, (rev) => repo.childrenOf(rev), least, most);
  return [...descendantsOf(repo.dag, roots)].filter(([, distance]) => distance <= most).map(([rev]) => rev);
}

/** Ancestors of `revs` but not of `others`; by default, not of any head that is not above `revs`. */
export function onlyIn(repo: Repo, revs: Iterable<Rev>, others?: Iterable<Rev>): Rev[] {
  const heads = [...revs];
  const above = others ? undefined : descendantsOf(repo.dag, heads);
  return missingFrom(repo.dag, others ?? repo.heads.filter((head) => !above?.has(head)), heads);
}
