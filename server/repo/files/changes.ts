import type { Path } from '../../base/text/bytes.js';
import { StoredFileRevision } from '../core/file-revision.js';
import type { Changeset, FileRevision } from '../core/model.js';
import { ancestorsOf, commonAncestor } from '../history/ancestry.js';
import type { ManifestEntry } from '../manifest/manifest-index.js';
import { fileAncestors } from './file-history.js';

/** A file that differs between two changesets. For a copy, `before` has another path. */
export interface FileChange {
  readonly path: Path;
  readonly before?: FileRevision;
  readonly after?: FileRevision;
  readonly copy?: 'copy' | 'rename';
}

export function statusOfChange({ before, after }: FileChange): 'added' | 'removed' | 'modified' {
  if (!before) return 'added';
  return after ? 'modified' : 'removed';
}

export interface Comparison {
  readonly base: Changeset;
  readonly target: Changeset;
  changes: FileChange[];
}

/** The files that differ, or just `only` if it does. */
export function compareChangesets(base: Changeset, target: Changeset, only?: Path): Comparison {
  if (only !== undefined) {
    const [before, after] = [base.file(only), target.file(only)];
    const same = before?.node === after?.node && before?.flags === after?.flags;
    return { base, target, changes: same ? [] : [{ path: only, before, after }] };
  }
  const revision = (entry?: ManifestEntry): FileRevision | undefined =>
    entry && new StoredFileRevision(base.repo, entry.path, entry.node, entry.flags);
  const changes = target.manifest.changesFrom(base.manifest);
  return {
    base,
    target,
    changes: changes.map(({ path, before, after }) => ({ path, before: revision(before), after: revision(after) })),
  };
}

/** The path under which one of these changesets holds an earlier version of a file. */
function formerPath(file: FileRevision, places: Changeset[]): Path | undefined {
  for (const ancestor of fileAncestors(file.parents)) {
    if (places.some((place) => place.manifest.get(ancestor.path)?.node === ancestor.node)) return ancestor.path;
  }
  return undefined;
}

/** Runs a read of filelogs. It may give undefined instead of failing. */
type Attempt = <T>(read: () => T) => T | undefined;

/** Returns a function from a file that `target` adds to the path in `base` that it came from. */
function sourceFinder({ base, target }: Comparison, attempt: Attempt): (added: FileRevision) => Path | undefined {
  const { dag } = base.repo;
  const pathIn = (file: FileRevision, places: Changeset[]): Path | undefined => attempt(() => formerPath(file, places));
  if (ancestorsOf(dag, [target.rev], base.rev).has(base.rev)) return (added) => pathIn(added, [base]);

  // The base is not an ancestor: undo the renames that lie between their common ancestor and it.
  const fork = base.repo.changeset(commonAncestor(dag, base.rev, target.rev));
  const renamedTo = new Map<Path, Path>();
  for (const { before, after } of compareChangesets(fork, base).changes) {
    const source = after && !before ? pathIn(after, [fork]) : undefined;
    if (after && source !== undefined && !base.file(source)) renamedTo.set(source, after.path);
  }
  return (added) => {
    const atFork = fork.file(added.path) ? added.path : pathIn(added, fork.rev < 0 ? [] : [fork, base]);
    return atFork === undefined ? undefined : (renamedTo.get(atFork) ?? atFork);
  };
}

/** The changes as Git shows them: a copy is compared with its source, and a rename is one change. */
export function withCopies(comparison: Comparison, attempt: Attempt = (read) => read()): FileChange[] {
  const { base, changes } = comparison;
  if (base.rev < 0 || changes.every((change) => change.before)) return changes;
  const sourceOf = sourceFinder(comparison, attempt);
  const removed = new Set(changes.filter((change) => !change.after).map((change) => change.path));
  const paired = changes.map((change): FileChange => {
    const source = change.after && !change.before ? sourceOf(change.after) : undefined;
    const before = source === undefined ? undefined : base.file(source);
    return before ? { ...change, before, copy: removed.delete(before.path) ? 'rename' : 'copy' } : change;
  });
  return paired.filter((change) => change.after || removed.has(change.path));
}

/**
 * Completes the comparison of one file, which cannot tell a rename from a copy or a removal, as it lacks the other name.
 * The result has the rename, whether the file was asked for by its old name or by its new one.
 */
export function withRename(comparison: Comparison, attempt?: Attempt): Comparison {
  const { base, target } = comparison;
  const changes = withCopies(comparison, attempt).map((change): FileChange => {
    const { path, before, after, copy } = change;
    if (copy && before && !target.file(before.path)) return { ...change, copy: 'rename' };
    const all = after ? [] : withCopies(compareChangesets(base, target), attempt);
    return all.find((other) => other.before?.path === path) ?? change;
  });
  return { base, target, changes };
}
