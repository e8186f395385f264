import type { Node } from '../base/text/bytes.js';
import type { HgDate } from '../base/text/dates.js';
import type { Phase } from '../repo/history/phases.js';

/**
 * What one push has changed, as plain data. It names only changesets that a clone would get. It is also the `data` of a
 * webhook, so its fields are spelt as in the rest of our JSON.
 */
export interface PushEvent {
  /** `path` is its path in URLs, and `name` is what pages show. */
  readonly repository: { readonly path: string; readonly name: string; readonly url: string };
  readonly user: string | null;
  /** How many changesets are new. */
  readonly changeset_count: number;
  /** The last 20 of those, oldest first. */
  readonly changesets: readonly PushedChangeset[];
  /** The branches that have new heads. */
  readonly branches: readonly (NewHeads & { readonly closed: boolean })[];
  /** The topics that have new heads. */
  readonly topics: readonly (NewHeads & { readonly branch: string })[];
  readonly tags: readonly NameChange[];
  readonly bookmarks: readonly NameChange[];
  /** The changesets that were there before, and whose phase has moved. */
  readonly phases: readonly PhaseChange[];
  /** How many obsolescence markers are new. */
  readonly marker_count: number;
  /** Whether a list of names or heads was cut at 1,000 entries. */
  readonly truncated: boolean;
}

/** `user` and `desc` are cut at 1,000 characters. */
export interface PushedChangeset {
  readonly node: Node;
  readonly parents: readonly Node[];
  readonly user: string;
  readonly date: HgDate;
  readonly desc: string;
  readonly branch: string;
  readonly topic: string | null;
  readonly phase: Phase;
}

export interface NewHeads {
  readonly name: string;
  /** The newest of `heads`. */
  readonly node: Node;
  readonly heads: readonly Node[];
}

export interface NameChange {
  readonly name: string;
  readonly action: 'created' | 'moved' | 'deleted';
  /** Null also if that changeset is hidden now. */
  readonly old: Node | null;
  readonly new: Node | null;
}

export interface PhaseChange {
  readonly from: Phase;
  readonly to: Phase;
  readonly count: number;
  readonly heads: readonly Node[];
}
