import { ensure } from '../../base/collections.js';
import { Cache } from '../../base/memory/cache.js';
import { NULL_REV, type Rev } from '../../base/text/bytes.js';
import { ancestorSurplus, missingFrom } from '../history/ancestry.js';
import type { Changeset } from './model.js';

export interface LatestTag {
  readonly rev: Rev;
  /** The tags of the nearest tagged ancestor; "null" if there is none. */
  readonly tags: readonly string[];
  /** The longest path from there. */
  readonly distance: number;
  /** How many changesets have come since. */
  readonly changes: number;
}

const known = new Cache<LatestTag>(({ tags }) => tags.join().length);

/** It takes a walk through the whole history, and the same few changesets are asked for. */
export function latestTag(changeset: Changeset, wanted?: (tag: string) => boolean): LatestTag {
  if (wanted) return findLatestTag(changeset, wanted);
  return known.ensure(`${changeset.repo.id}:${changeset.rev}`, () => findLatestTag(changeset));
}

/** Where two tags meet in a merge, the one with fewer changes since wins, and then the later. */
function findLatestTag(changeset: Changeset, wanted: (tag: string) => boolean = () => true): LatestTag {
  const { repo } = changeset;
  const { dag } = repo;
  const { names, unrecorded } = repo.tagDetails;
  const tagsAt = (rev: Rev): string[] => names.at(rev).filter((tag) => !unrecorded.has(tag) && wanted(tag));
  const leads = new Map<string, number>();
  /** A tag is an ancestor of the merge, so the more ancestors it has, the fewer changes follow it. */
  const leadOver = (tag: Rev, other: Rev): number => {
    if (other === NULL_REV || repo.mainline.provesAncestor(other, tag)) return 1;
    if (tag === NULL_REV || repo.mainline.provesAncestor(tag, other)) return -1;
    const dateOf = (rev: Rev): number => repo.changeset(rev).date[0];
    return ensure(leads, `${tag} ${other}`, () => ancestorSurplus(dag, tag, other) || dateOf(tag) - dateOf(other));
  };

  const untagged = new Set([changeset.rev]);
  for (const rev of untagged) if (tagsAt(rev).length === 0) for (const parent of dag.parents(rev)) untagged.add(parent);
  const none = { tagged: NULL_REV, distance: 0 };
  const nearest = new Map<Rev, typeof none>([[NULL_REV, none]]);
  for (const rev of Int32Array.from(untagged).sort()) {
    if (rev === NULL_REV) continue;
    if (tagsAt(rev).length > 0) {
      nearest.set(rev, { tagged: rev, distance: 0 });
      continue;
    }
    const [first = none, second = first] = dag.parents(rev).map((parent) => nearest.get(parent));
    const lead =
      first.tagged === second.tagged ? second.distance - first.distance : leadOver(second.tagged, first.tagged);
    const { tagged, distance } = lead > 0 ? second : first;
    nearest.set(rev, { tagged, distance: distance + 1 });
  }
  const { tagged, distance } = nearest.get(changeset.rev) ?? none;
  return {
    rev: tagged,
    tags: tagged === NULL_REV ? ['null'] : tagsAt(tagged),
    distance,
    changes: missingFrom(dag, [tagged], [changeset.rev]).length,
  };
}
