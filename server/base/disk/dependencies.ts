import type { FileState } from './snapshot.js';

/*
 * A repair, or a copy to a mirror, replaces a revlog without touching the files that a transaction changes. So a cached
 * response lists the files that it read, and is valid only while they are unchanged.
 */

/** A `FileState`, or for a range of a clone, an encoded revlog prefix (store/prefix.ts). */
export type Dependency = FileState;

/** A dependency that is never valid. It marks a download whose inputs changed while it was being made. */
export const ALREADY_STALE: Dependency = '? ';

const recorders = new Set<DependencyRecorder>();

/**
 * Records the files of one store that this thread uses until `stop`. Downloads interleave on a thread, so a download
 * may also record another download's files, which can only invalidate it sooner.
 */
export class DependencyRecorder {
  /** Entries are only ever appended. */
  readonly dependencies: Dependency[] = [];
  private readonly known = new Set<Dependency>();

  constructor(readonly store: string) {
    recorders.add(this);
  }

  add(dependency: Dependency): void {
    if (this.known.size < this.known.add(dependency).size) this.dependencies.push(dependency);
  }

  stop(): void {
    recorders.delete(this);
  }
}

/** Call this on each use of a file, even of a cached copy. `store` is the folder of its store, if it has one. */
export function recordDependency(file: FileState, store?: string): void {
  for (const recorder of recorders) if (store === undefined || store === recorder.store) recorder.add(file);
}
