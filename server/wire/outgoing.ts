import { append, ensure } from '../base/collections.js';
import { HgwebError, UnknownRevision } from '../base/errors.js';
import { NULL_NODE, NULL_REV, type Node, type Path, type Rev } from '../base/text/bytes.js';
import { checkpoint } from '../base/work/interrupt.js';
import type { Repo } from '../repo/core/model.js';
import { ancestorsOf, missingFrom, type Ancestors } from '../repo/history/ancestry.js';
import { readLine } from '../repo/manifest/manifest-text.js';
import type { Revlog } from '../store/revlog.js';

/** Revisions of one revlog to send, each with the changeset that it is linked to. */
export type Selection = Map<Rev, Rev>;

export function revsOf(repo: Repo, nodes: readonly Node[]): Rev[] {
  return nodes.map((node) => {
    const rev = repo.revOf(node);
    if (rev === undefined) throw new UnknownRevision(node);
    return rev;
  });
}

/** The changesets that a client lacks, and the manifests and file revisions that go with them. */
export class Outgoing {
  /** Oldest first. */
  readonly revs: Rev[];
  private readonly known: Ancestors;
  private readonly sent: Uint8Array;

  /** Complete once `note` has seen every changeset. */
  readonly rootManifests: Selection = new Map();
  private readonly touched = new Map<Path, Rev[]>();
  private readonly introduced = new Map<Rev, Set<Path>>();

  constructor(
    readonly repo: Repo,
    readonly common: readonly Rev[],
    readonly heads: readonly Rev[],
  ) {
    this.revs = missingFrom(repo.dag, common, heads);
    this.known = ancestorsOf(repo.dag, common);
    this.sent = new Uint8Array(repo.dag.length);
    for (const rev of this.revs) this.sent[rev] = 1;
  }

  clientHas(revlog: Revlog, rev: Rev): boolean {
    return rev === NULL_REV || this.known.has(revlog.index.linkrev(rev));
  }

  private select(selection: Selection, revlog: Revlog, node: Node, changeset: Rev): void {
    const rev = revlog.index.find(node);
    if (rev === undefined) throw new HgwebError('corrupt', 'the store lacks a revision that the history names');
    if (!selection.has(rev) && !this.clientHas(revlog, rev)) selection.set(rev, changeset);
  }

  /** Notes what a changeset refers to. Call it for each in turn, before asking for the rest. */
  note(rev: Rev, manifest: Node, files: readonly Path[]): void {
    if (manifest !== NULL_NODE) this.select(this.rootManifests, this.repo.store.manifest(), manifest, rev);
    for (const path of files) append(this.touched, path, rev);
  }

  /** The manifests of each folder below the root, in a tree-manifest repository. */
  *folderGroups(): Generator<[folder: Path, Selection]> {
    const { store } = this.repo;
    if (!store.layout.requirements.has('treemanifest')) return;
    const groups = new Map([['', this.rootManifests]]);
    for (const [folder, selection] of groups) {
      if (folder) yield [folder, selection];
      for (const [rev, changeset] of selection) {
        const text = store.manifest(folder).text(rev);
        for (let at = 0, line; at < text.length; at = line.end) {
          line = readLine(text, at);
          const below = `${folder}${line.name}/`;
          if (line.flags !== 't') continue;
          if (!groups.has(below)) groups.set(below, new Map());
          this.select(groups.get(below) as Selection, store.manifest(below), line.node, changeset);
        }
      }
    }
  }

  /** False for nearly every removal, without looking the file up. */
  private mayIntroduce(rev: Rev, path: Path): boolean {
    const paths = ensure(this.introduced, rev, () => {
      const { files, manifest } = this.repo.changeset(rev);
      return new Set(manifest.mayIntroduce(files));
    });
    return paths.has(path);
  }

  *fileGroups(): Generator<[Path, Selection]> {
    for (const path of [...this.touched.keys()].sort()) {
      checkpoint();
      const filelog = this.repo.store.filelog(path);
      if (filelog.index.length === 0) throw new HgwebError('corrupt', `the store lacks the history of ${path}`);
      const selection: Selection = new Map();
      let firstElsewhere = Infinity;
      let lastLinked = NULL_REV;
      for (let rev = 0; rev < filelog.index.length; rev++) {
        const linkrev = filelog.index.linkrev(rev);
        lastLinked = Math.max(lastLinked, linkrev);
        if (this.sent[linkrev]) selection.set(rev, linkrev);
        else if (!this.known.has(linkrev)) firstElsewhere = Math.min(firstElsewhere, linkrev);
      }
      // A revision linked to a changeset that stays here goes only if one that we send has it too. That one may even
      // be earlier, where an old Mercurial has reordered a history; it then has no revision linked to itself.
      // And a changeset after the last linked one must have removed the file, or the filelog lacks its end.
      const linked = firstElsewhere < Infinity ? new Set(selection.values()) : undefined;
      for (const rev of this.touched.get(path) ?? []) {
        const mayShare = rev > firstElsewhere || linked?.has(rev) === false;
        const isInDoubt = mayShare || (rev > lastLinked && this.mayIntroduce(rev, path));
        const entry = isInDoubt ? this.repo.changeset(rev).manifest.get(path) : undefined;
        if (entry) this.select(selection, filelog, entry.node, rev);
      }
      yield [path, selection];
    }
  }
}
