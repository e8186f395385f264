import type { Content } from '../../base/streams/content.js';
import type { Node, Path, Rev } from '../../base/text/bytes.js';
import type { Charset } from '../../base/text/charset.js';
import type { HgDate } from '../../base/text/dates.js';
import type { NameSources } from '../../store/name-files.js';
import type { RevlogIndex } from '../../store/revlog-index.js';
import type { Revlog } from '../../store/revlog.js';
import type { StoreState } from '../../store/state.js';
import type { StoreSnapshot } from '../../store/store.js';
import type { Mainline } from '../history/ancestry.js';
import type { Obsolescence } from '../history/obsolescence.js';
import type { Phase } from '../history/phases.js';
import type { FileFlags } from '../manifest/manifest-text.js';
import type { Manifest } from '../manifest/manifest.js';
import type { Branch } from '../names/branches.js';
import type { Names } from '../names/names.js';
import type { BranchTable } from '../names/rev-branches.js';
import type { TagSet } from '../names/tags.js';

/* A repository, its changesets and their files lead to one another, so they are declared together. */

/** What a file may be that is taken apart into lines. */
export interface TextLimits {
  readonly fileSize: number;
  readonly answerSize: number;
}

/** What Mercurial's extensions add to a repository's names. */
export interface Naming extends NameSources {
  readonly topics: boolean;
  /** The peer whose bookmarks need no prefix. */
  readonly hoistedPeer: string;
}

export interface RepoOptions {
  readonly limits: TextLimits;
  readonly naming: Naming;
  readonly view: string;
  readonly charset: Charset;
  /** Revs to conceal besides, with their descendants. */
  readonly filtered?: readonly Rev[];
  /** Conceal every later rev. */
  readonly lastRev?: Rev;
  /** Read only this many of the obsolescence markers. */
  readonly markerCount?: number;
  /** Read no `.hgtags`, because it is damaged. */
  readonly withoutTags?: boolean;
  /** Read a censored file as empty instead of refusing it. */
  readonly ignoreCensored: boolean;
}

/**
 * A repository at one moment, through `web.view`. A changeset that the view conceals cannot be
 * reached from here, whether by number, hash, name, child or linkrev.
 */
export interface Repo {
  readonly tip: Changeset;
  /** The revs that have no child, oldest first. */
  readonly heads: readonly Rev[];
  readonly tags: Names;
  readonly bookmarks: Names;
  /** With Mercurial's topic extension on, each topic is one too, as `BRANCH//TOPIC`, and no head of its branch. */
  readonly branches: ReadonlyMap<string, Branch>;
  /** Whether the view shows this rev. It shows the null rev. */
  has(rev: Rev): boolean;
  changeset(rev: Rev): Changeset;
  /** Finds a number, negative number, hash prefix, `tip`, `null`, `.`, bookmark, tag, branch, topic or remote name. */
  lookup(symbol: string): Changeset | undefined;
  /** The revs from one down to the first. */
  revs(from?: Rev): Generator<Rev>;
  /** A quick way to rule a path out: false means that no changeset in the view has ever had it. */
  mayHave(path: Path): boolean;

  /** @internal For the cache keys of what depends on the view: a phase can change while the changelog stays. */
  readonly id: number;
  /** @internal */
  readonly store: StoreSnapshot;
  /** @internal */
  readonly options: RepoOptions;
  /** @internal */
  readonly state: StoreState;
  /** @internal Every rev, concealed ones too. A shown rev's parents are always shown. */
  readonly dag: RevlogIndex;
  /** @internal */
  readonly charset: Charset;
  /** @internal */
  readonly obsolescence: Obsolescence;
  /** @internal */
  readonly hidden: Uint8Array;
  /** @internal */
  readonly tipRev: Rev;
  /** @internal */
  readonly concealsAny: boolean;
  /** @internal All revs before it are public. */
  readonly firstMutable: Rev;
  /** @internal Of the server's working copy, the first one first. The view may conceal them. */
  readonly workingParents: readonly Rev[];
  /** @internal */
  readonly mainline: Mainline;
  /** @internal */
  readonly tagDetails: TagSet;
  /** @internal The same history, with none of the tags that `.hgtags` records. */
  withoutTags(): Repo;
  /**
   * @internal The history before the later revs were added, so that `tip`, branches and tags mean what they did then.
   * Phases and obsolescence are today's, and a bookmark that has moved to a later rev is missing.
   *
   * With `markerCount` it shows what later markers have hidden, so take no node from it to a client.
   */
  upTo(lastRev: Rev, markerCount?: number): Repo;
  /** @internal The branch that each changeset records. */
  readonly branchTable: BranchTable;
  /** @internal The one among `branches` that each is on. */
  readonly fqbnTable: BranchTable;
  /** @internal The name of a rev's topic among `branches`, if it has one there. */
  fqbnOf(rev: Rev): string | undefined;
  /** @internal */
  revOf(node: Node): Rev | undefined;
  /** @internal */
  phaseOf(rev: Rev): number;
  /** @internal */
  childrenOf(parent: Rev): Rev[];
  /** @internal The one shown rev whose node starts so. */
  revWithPrefix(prefix: string): Rev | undefined;
  /** @internal Whether a symbol that resolves is a bookmark, tag, branch, topic or remote name. `tip` is none. */
  isName(symbol: string): boolean;
  /** @internal As `lookup`. */
  resolve(symbol: string): Rev | undefined;
}

/** One changeset that the view shows, or the null revision. */
export interface Changeset {
  readonly repo: Repo;
  readonly rev: Rev;
  readonly node: Node;
  readonly user: string;
  readonly date: HgDate;
  readonly description: string;
  readonly branch: string;
  readonly closesBranch: boolean;
  /** Empty if it has none, and once it is public, as the topic extension has it. */
  readonly topic: string;
  readonly extra: ReadonlyMap<string, string>;
  readonly phase: Phase;
  /** The paths that the changeset says it touches. */
  readonly files: Path[];
  readonly tags: readonly string[];
  readonly bookmarks: readonly string[];
  readonly parents: Changeset[];
  readonly children: Changeset[];
  /** A file as Mercurial stores it, before any extension changes how it is shown. */
  file(path: Path): FileRevision | undefined;

  /** @internal The first parent, or the null revision. */
  readonly base: Changeset;
  /** @internal */
  readonly manifest: Manifest;
}

/** One version of a file. */
export interface FileRevision {
  readonly path: Path;
  readonly node: Node;
  /** `x` for an executable, `l` for a symbolic link. */
  readonly flags: FileFlags;
  readonly censored: boolean;
  /** Whether `content` is only a pointer to the real content, as LFS stores it. */
  readonly storedElsewhere: boolean;
  /** The first changeset in the view that introduces this version. */
  readonly changeset: Changeset;
  /**
   * The size, from the index. As in Mercurial, it counts the 4 bytes of an empty metadata block
   * that the index does not mark, since only reading every file would tell which have one.
   */
  readonly size: number;
  /** The file that this version was copied or renamed from. */
  readonly copiedFrom: FileRevision | undefined;
  /** The versions that this one comes from; a copy's source is the first. */
  readonly parents: FileRevision[];
  /** The content, checked against its hash. The buffer is shared: do not change it. */
  content(): Buffer;

  /** @internal */
  readonly repo: Repo;
  /** @internal */
  readonly filelog: Revlog;
  /** @internal Its position in the filelog. */
  readonly rev: Rev;
  /** @internal The changeset that first brought it here. The view may conceal that one. */
  readonly linkrev: Rev;
  /**
   * @internal The content of an announced file, read with no cache. Undefined if it is large, censored or stored
   * elsewhere; so what this gives is always what the node stands for.
   */
  readOnce(): Buffer | undefined;
  /** @internal The content for a download. A large one is checked as it goes, and never whole in memory. */
  open(): Content;
}
