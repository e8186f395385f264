import { NULL_REV, type Node, type Path, type Rev } from '../../base/text/bytes.js';
import type { HgDate } from '../../base/text/dates.js';
import { parseExtra, type ChangesetRecord } from '../history/changelog.js';
import { phaseName, type Phase } from '../history/phases.js';
import { Manifest } from '../manifest/manifest.js';
import { FileRevision } from './file-revision.js';
import type { Repo } from './repo.js';

/** One changeset that the view shows, or the null revision. */
export class Changeset {
  readonly node: Node;
  readonly user: string;
  readonly date: HgDate;
  readonly description: string;
  readonly branch: string;
  readonly closesBranch: boolean;
  private loadedManifest: Manifest | undefined;

  /** @internal */
  constructor(
    readonly repo: Repo,
    readonly rev: Rev,
    private readonly record: ChangesetRecord,
  ) {
    this.node = record.node;
    this.user = record.user;
    this.date = record.date;
    this.description = record.description;
    this.branch = record.branch;
    this.closesBranch = record.closesBranch;
  }

  get extra(): ReadonlyMap<string, string> {
    return parseExtra(this.record.extra, this.repo.charset);
  }

  /** @internal Empty once it is public, as the topic extension has it. */
  get topic(): string {
    return this.record.topic && this.phase !== 'public' ? this.record.topic : '';
  }

  get phase(): Phase {
    return phaseName(this.repo.phaseOf(this.rev));
  }

  /** The paths that the changeset says it touches. */
  get files(): Path[] {
    return this.record.files ? this.record.files.split('\n') : [];
  }

  get tags(): readonly string[] {
    return this.repo.tags.at(this.rev);
  }

  get bookmarks(): readonly string[] {
    return this.repo.bookmarks.at(this.rev);
  }

  get parents(): Changeset[] {
    return this.repo.dag.parents(this.rev).map((rev) => this.repo.changeset(rev));
  }

  get children(): Changeset[] {
    return this.repo.childrenOf(this.rev).map((rev) => this.repo.changeset(rev));
  }

  /** @internal The first parent, or the null revision. */
  get base(): Changeset {
    return this.repo.changeset(this.repo.dag.parents(this.rev)[0] ?? NULL_REV);
  }

  /** @internal */
  get manifest(): Manifest {
    return (this.loadedManifest ??= new Manifest(this.repo.store, this.record.manifest));
  }

  /** A file as Mercurial stores it, before any extension changes how it is shown. */
  file(path: Path): FileRevision | undefined {
    const entry = this.manifest.get(path);
    return entry && new FileRevision(this.repo, path, entry.node, entry.flags);
  }
}
