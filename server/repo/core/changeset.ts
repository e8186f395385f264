import { NULL_REV, type Node, type Path, type Rev } from '../../base/text/bytes.js';
import type { HgDate } from '../../base/text/dates.js';
import { parseExtra, type ChangesetRecord } from '../history/changelog.js';
import { phaseName, type Phase } from '../history/phases.js';
import { Manifest } from '../manifest/manifest.js';
import { StoredFileRevision } from './file-revision.js';
import type { Changeset, FileRevision, Repo } from './model.js';

export class StoredChangeset implements Changeset {
  readonly node: Node;
  readonly user: string;
  readonly date: HgDate;
  readonly description: string;
  readonly branch: string;
  readonly closesBranch: boolean;
  private loadedManifest: Manifest | undefined;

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

  get topic(): string {
    return this.record.topic && this.phase !== 'public' ? this.record.topic : '';
  }

  get phase(): Phase {
    return phaseName(this.repo.phaseOf(this.rev));
  }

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

  get base(): Changeset {
    return this.repo.changeset(this.repo.dag.parents(this.rev)[0] ?? NULL_REV);
  }

  get manifest(): Manifest {
    return (this.loadedManifest ??= new Manifest(this.repo.store, this.record.manifest));
  }

  file(path: Path): FileRevision | undefined {
    const entry = this.manifest.get(path);
    return entry && new StoredFileRevision(this.repo, path, entry.node, entry.flags);
  }
}
