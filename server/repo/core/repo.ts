import { LRUCache } from 'lru-cache';
import { ensure } from '../../base/collections.js';
import { HgwebError, UnknownRevision } from '../../base/errors.js';
import { uniqueId } from '../../base/memory/cache.js';
import { isFullNode, NULL_REV, type Node, type Path, type Rev } from '../../base/text/bytes.js';
import type { Charset } from '../../base/text/charset.js';
import { expectWork, spend } from '../../base/work/interrupt.js';
import { parseMarkers } from '../../store/obsmarkers.js';
import type { RevlogIndex } from '../../store/revlog-index.js';
import type { StoreState } from '../../store/state.js';
import type { StoreSnapshot } from '../../store/store.js';
import { descendantsOf, Mainline } from '../history/ancestry.js';
import { readRecord } from '../history/changelog.js';
import { Obsolescence } from '../history/obsolescence.js';
import { computePhases, DRAFT, firstMutable, PUBLIC } from '../history/phases.js';
import { headsSince, type Earlier } from '../history/shown.js';
import { concealedRevs, hiddenRevs } from '../history/view.js';
import { computeBranches, type Branch } from '../names/branches.js';
import { Names, parseNameLines } from '../names/names.js';
import { remoteNames } from '../names/remote-names.js';
import { RevBranches, type BranchTable } from '../names/rev-branches.js';
import { tagFilesAtHeads, TAGS_FILE } from '../names/tag-files.js';
import { readTags, type TagSet } from '../names/tags.js';
import { RecordedTopics, TopicTable } from '../names/topics.js';
import { StoredChangeset } from './changeset.js';
import { StoredFileRevision } from './file-revision.js';
import { linkedRev } from './linkrev.js';
import type { Changeset, Repo, RepoOptions } from './model.js';

/** The length from which a hash is trusted not to be a branch's name too. */
const SURE_PREFIX = 12;
const PATHS_REMEMBERED = 16;

export class StoredRepo implements Repo {
  readonly id = uniqueId();
  readonly state: StoreState;
  readonly dag: RevlogIndex;
  readonly charset: Charset;
  readonly obsolescence: Obsolescence;
  readonly hidden: Uint8Array;
  readonly tipRev: Rev;
  readonly concealsAny: boolean;
  readonly firstMutable: Rev;
  readonly workingParents: readonly Rev[];
  readonly bookmarks: Names;
  private readonly phases: Uint8Array;
  private readonly concealed: Uint8Array;
  private readonly localTags: [string, Node][];
  /** What has been read from the changesets. It holds for as long as the changelog only grows. */
  private readonly recorded: { branches: RevBranches; topics: RecordedTopics };
  /** What `mayHave` found, by the version of the filelog. */
  private readonly had = new LRUCache<number, boolean>({ max: PATHS_REMEMBERED });
  private readonly lazy: {
    heads?: Rev[];
    tags?: TagSet;
    branches?: Map<string, Branch>;
    topics?: TopicTable;
    remoteNames?: Map<string, Rev>;
    lastChild?: Int32Array;
    mainline?: Mainline;
  } = {};
  /** So that the requests after a push look only at what it has added. */
  private readonly earlier: { heads?: Earlier<readonly Rev[]>; branches?: Earlier<ReadonlyMap<string, Branch>> };

  constructor(
    readonly store: StoreSnapshot,
    readonly options: RepoOptions,
    previous?: StoredRepo,
  ) {
    const { state } = store;
    const dag = state.changelog.index;
    this.state = state;
    this.dag = dag;
    const decode = (bytes: Buffer): string => options.charset.metadata(bytes);
    const bookmarks = parseNameLines(state.bookmarks, decode);
    this.charset = options.charset;
    this.localTags = parseNameLines(state.localTags, decode);
    this.phases = computePhases(dag, state.phaseRoots);
    this.firstMutable = firstMutable(this.phases);
    this.obsolescence = new Obsolescence(parseMarkers(state.markers).slice(0, options.markerCount), dag, this.phases);

    // A parent that the history lacks, as after a strip in a share, counts as null.
    this.workingParents = state.workingParents.map(
      (node) => (isFullNode(node) ? dag.find(node) : undefined) ?? NULL_REV,
    );
    const named = [...new Map(bookmarks).values(), ...new Map(this.localTags).values()];
    const pinned = [...named.map((node) => dag.find(node) ?? NULL_REV), ...this.workingParents];
    this.hidden = hiddenRevs(dag, this.phases, this.obsolescence.obsolete, pinned);
    this.concealed = concealedRevs(options.view, this.phases, this.hidden);
    if (options.filtered) {
      this.concealed = this.concealed.slice();
      for (const rev of descendantsOf(dag, options.filtered).keys()) this.concealed[rev] = 1;
    }
    if (options.lastRev !== undefined) this.concealed = this.concealed.slice().fill(1, options.lastRev + 1);
    this.concealsAny = this.concealed.includes(1);
    this.tipRev = this.concealed.lastIndexOf(0);

    const revs = bookmarks.map(([name, node]) => [name, this.revOf(node)] as const);
    this.bookmarks = new Names(new Map(revs.filter((pair): pair is [string, Rev] => pair[1] !== undefined)));
    const grown = previous?.state.changelog.id === state.changelog.id ? previous : undefined;
    this.recorded = grown?.recorded ?? { branches: new RevBranches(), topics: new RecordedTopics() };
    this.earlier = grown && this.continues(grown) ? grown.findings : {};
  }

  /** A changeset that becomes public leaves its topic for its branch, and one that becomes obsolete is no head of either. */
  private continues({ concealed, phases, obsolescence }: StoredRepo): boolean {
    const startsWith = (now: Uint8Array, before: Uint8Array): boolean =>
      Buffer.compare(before, now.subarray(0, before.length)) === 0;
    const [was, is] = [obsolescence.obsolete, this.obsolescence.obsolete];
    return (
      startsWith(this.concealed, concealed) &&
      (!this.options.naming.topics || startsWith(this.phases, phases)) &&
      [...was, ...is].every((rev) => concealed[rev] !== 0 || was.has(rev) === is.has(rev))
    );
  }

  private get findings(): StoredRepo['earlier'] {
    const { lazy, earlier, dag } = this;
    return {
      heads: lazy.heads ? { length: dag.length, found: lazy.heads } : earlier.heads,
      branches: lazy.branches ? { length: dag.length, found: lazy.branches } : earlier.branches,
    };
  }

  has(rev: Rev): boolean {
    return rev === NULL_REV || this.concealed[rev] === 0;
  }

  revOf(node: Node): Rev | undefined {
    const rev = isFullNode(node) ? this.dag.find(node) : undefined;
    return rev !== undefined && this.has(rev) ? rev : undefined;
  }

  phaseOf(rev: Rev): number {
    return rev === NULL_REV ? PUBLIC : this.phases[rev];
  }

  changeset(rev: Rev): Changeset {
    if (!this.has(rev)) throw new UnknownRevision(`${rev}`);
    const record = readRecord(this.state.changelog, rev, this.charset);
    // Whoever asks for it may go through all of it.
    spend(record.size);
    return new StoredChangeset(this, rev, record);
  }

  mayHave(path: Path): boolean {
    const filelog = this.store.filelog(path);
    const isShown = (rev: Rev): boolean => linkedRev(StoredFileRevision.at(this, path, filelog, rev)) !== undefined;
    const search = (): boolean => {
      for (let rev = 0; rev < filelog.index.length; rev++) if (isShown(rev)) return true;
      // While a store is being copied in, a filelog can be missing from one that has the file.
      return this.tip.manifest.get(path) !== undefined;
    };
    return ensure<number, boolean>(this.had, filelog.version, search);
  }

  get tip(): Changeset {
    return this.changeset(this.tipRev);
  }

  *revs(from: Rev = this.tipRev): Generator<Rev> {
    for (let rev = from; rev >= 0; rev--) if (this.concealed[rev] === 0) yield rev;
  }

  /** For each rev, its newest shown child, or 0 if it has none. */
  private get lastChild(): Int32Array {
    if (this.lazy.lastChild) return this.lazy.lastChild;
    const last = new Int32Array(this.dag.length);
    for (let rev = 0; rev < last.length; rev++) {
      if (this.concealed[rev]) continue;
      const p1 = this.dag.p1(rev);
      const p2 = this.dag.p2(rev);
      if (p1 >= 0) last[p1] = rev;
      if (p2 >= 0) last[p2] = rev;
    }
    return (this.lazy.lastChild = last);
  }

  get heads(): readonly Rev[] {
    if (this.lazy.heads) return this.lazy.heads;
    if (this.earlier.heads) return (this.lazy.heads = headsSince(this, this.earlier.heads));
    const { lastChild } = this;
    const heads: Rev[] = [];
    for (let rev = lastChild.indexOf(0); rev >= 0; rev = lastChild.indexOf(0, rev + 1))
      if (this.has(rev)) heads.push(rev);
    return (this.lazy.heads = heads);
  }

  get mainline(): Mainline {
    return (this.lazy.mainline ??= new Mainline(this.dag, this.tipRev));
  }

  childrenOf(parent: Rev): Rev[] {
    const children: Rev[] = [];
    const last = parent === NULL_REV ? this.tipRev : this.lastChild[parent];
    for (let rev = parent + 1; rev <= last; rev++) {
      const isChild = this.dag.p1(rev) === parent || (parent !== NULL_REV && this.dag.p2(rev) === parent);
      if (isChild && this.has(rev)) children.push(rev);
    }
    return children;
  }

  private tagFiles(): Buffer[] {
    if (this.options.withoutTags || !this.mayHave(TAGS_FILE)) return [];
    return tagFilesAtHeads(this, this.store, (head) => this.changeset(head).file(TAGS_FILE)?.node)
      .map((node) => new StoredFileRevision(this, TAGS_FILE, node))
      .filter((file) => !file.censored)
      .map((file) => file.content());
  }

  withoutTags(): Repo {
    return new StoredRepo(this.store, { ...this.options, withoutTags: true }, this);
  }

  upTo(lastRev: Rev, markerCount?: number): Repo {
    if ((lastRev === this.tipRev && markerCount === undefined) || lastRev >= this.dag.length) return this;
    expectWork(this.dag.length);
    return new StoredRepo(this.store, { ...this.options, lastRev, markerCount }, this);
  }

  get tagDetails(): TagSet {
    return (this.lazy.tags ??= readTags(this, this.tagFiles(), this.localTags));
  }

  get tags(): Names {
    return this.tagDetails.names;
  }

  get branchTable(): BranchTable {
    return this.recorded.branches.update(this.state.changelog, this.charset, this.store.layout.source);
  }

  private get topics(): TopicTable | undefined {
    if (!this.options.naming.topics) return undefined;
    return (this.lazy.topics ??= new TopicTable(this, this.branchTable, this.recorded.topics));
  }

  get fqbnTable(): BranchTable {
    return this.topics ?? this.branchTable;
  }

  fqbnOf(rev: Rev): string | undefined {
    return this.options.naming.topics ? this.recorded.topics.of(this, rev)?.fqbn : undefined;
  }

  private get remoteNames(): Map<string, Rev> {
    return (this.lazy.remoteNames ??= remoteNames(this, this.options.naming.hoistedPeer, () => this.branchTable));
  }

  get branches(): ReadonlyMap<string, Branch> {
    const { obsolete } = this.obsolescence;
    return (this.lazy.branches ??= computeBranches(this, this.fqbnTable, obsolete, this.earlier.branches));
  }

  revWithPrefix(prefix: string): Rev | undefined {
    if (!/^[0-9a-f]{1,40}$/i.test(prefix)) return undefined;
    const revs = this.dag.withPrefix(prefix.toLowerCase(), (rev) => this.has(rev), 2);
    if (/^0+$/.test(prefix)) revs.push(NULL_REV);
    if (revs.length > 1) throw new HgwebError('not-found', `more than one revision starts with ${prefix}`);
    return revs[0];
  }

  /** What stands for `lastRev` as the tip. If that has been rewritten, the rev before it may be on any other branch. */
  private formerTip(): Rev | undefined {
    let rev = this.options.lastRev;
    const wasServed = (at: Rev): boolean => this.options.view === 'served' && this.phases[at] === DRAFT;
    while (rev !== undefined && this.hidden[rev] && !this.has(rev) && wasServed(rev)) rev = this.dag.p1(rev);
    return rev !== undefined && this.has(rev) ? rev : undefined;
  }

  resolve(symbol: string): Rev | undefined {
    if (symbol === 'tip') return this.formerTip() ?? this.tipRev;
    if (symbol === 'null') return NULL_REV;
    if (symbol === '.') return this.workingParents.slice(0, 1).find((rev) => this.has(rev));
    if (/^(0|-?[1-9]\d*)$/.test(symbol)) {
      const rev = Number(symbol) + (symbol.startsWith('-') ? (this.options.lastRev ?? this.dag.length - 1) + 1 : 0);
      if (rev >= 0 && rev < this.dag.length) return this.has(rev) ? rev : undefined;
    }
    const name = this.charset.readable(symbol);
    return (
      this.revOf(symbol) ??
      this.bookmarks.get(name) ??
      this.tags.get(name) ??
      // Trying this first spares most pages the branch map, which takes the whole history to make.
      (symbol.length >= SURE_PREFIX ? this.revWithPrefix(symbol) : undefined) ??
      this.branches.get(name)?.tip ??
      this.topics?.tips.get(name) ??
      this.remoteNames.get(name) ??
      this.revWithPrefix(symbol.replace(/^x/, ''))
    );
  }

  isName(symbol: string): boolean {
    const rev = this.resolve(symbol);
    if (rev === undefined || symbol === 'tip') return false;
    const name = this.charset.readable(symbol);
    if (this.bookmarks.get(name) === rev || this.tags.get(name) === rev) return true;
    // This spares the branch map.
    if (symbol === `${rev}` || (symbol.length >= SURE_PREFIX && this.dag.node(rev).startsWith(symbol))) return false;
    return [this.branches.get(name)?.tip, this.topics?.tips.get(name), this.remoteNames.get(name)].includes(rev);
  }

  lookup(symbol: string): Changeset | undefined {
    const rev = this.resolve(symbol);
    return rev === undefined ? undefined : this.changeset(rev);
  }
}
