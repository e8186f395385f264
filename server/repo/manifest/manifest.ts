import { HgwebError } from '../../base/errors.js';
import {
  compareBytes,
  EMPTY,
  NULL_NODE,
  NULL_REV,
  toBytes,
  type Node,
  type Path,
  type Rev,
} from '../../base/text/bytes.js';
import { cut } from '../../base/text/text.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Revlog } from '../../store/revlog.js';
import type { StoreSnapshot } from '../../store/store.js';
import type { ManifestChange, ManifestEntry, ManifestIndex } from './manifest-index.js';
import { indexWith } from './manifest-indexer.js';
import { sliceManifest } from './manifest-slice.js';
import { compareTexts, linesAdded, rangeOf, readLine, type ManifestLine } from './manifest-text.js';

/** The files of a changeset. In a tree-manifest repository, one of these stands for each folder. */
export class Manifest {
  private readonly revlog: Revlog;
  private readonly rev: Rev;
  private readonly isTree: boolean;
  /** The lines last fetched, which serve for anything beneath their prefix. */
  private window: { prefix: string; lines: Buffer } | undefined;

  /** `folder` is empty, or ends with a slash. */
  constructor(
    private readonly store: StoreSnapshot,
    readonly node: Node,
    private readonly folder: Path = '',
  ) {
    this.revlog = store.manifest(folder);
    this.isTree = store.layout.requirements.has('treemanifest');
    const rev = this.revlog.index.find(node);
    if (rev === undefined) throw new HgwebError('corrupt', 'a manifest is missing from the store');
    this.rev = rev;
  }

  /** Throws unless the text matches its hash, which vouches for every name and node in it. */
  verify(text = this.revlog.text(this.rev)): void {
    if (this.node !== NULL_NODE) this.revlog.verify(this.rev, text);
  }

  private get index(): ManifestIndex | undefined {
    return this.isTree ? undefined : indexWith(this.revlog, this.rev);
  }

  private lines(prefix: string): Buffer {
    if (this.window && prefix.startsWith(this.window.prefix)) {
      return this.window.lines.subarray(...rangeOf(this.window.lines, toBytes(prefix)));
    }
    const lines = sliceManifest(this.revlog, this.rev, toBytes(prefix));
    if (prefix === '') this.verify(lines);
    this.window = { prefix, lines };
    return lines;
  }

  private line(name: string): ManifestLine | undefined {
    const lines = /[\0\n]/.test(name) ? EMPTY : this.lines(`${name}\0`);
    return lines.length > 0 ? readLine(lines, 0) : undefined;
  }

  private below(line: ManifestLine | undefined): Manifest | undefined {
    return line?.flags === 't' ? new Manifest(this.store, line.node, `${this.folder}${line.name}/`) : undefined;
  }

  private entry(line: ManifestLine | undefined): ManifestEntry | undefined {
    return line && line.flags !== 't'
      ? { path: this.folder + line.name, node: line.node, flags: line.flags }
      : undefined;
  }

  get(path: Path): ManifestEntry | undefined {
    const { index } = this;
    if (index) return index.get(this.rev, path);
    const [first, rest] = cut(path, '/');
    if (this.isTree && rest !== undefined) return this.below(this.line(first))?.get(rest);
    return this.entry(this.line(path));
  }

  /** @internal Those of some paths that may be new here: the ones whose lines its delta writes, or all if that cannot be told. */
  mayIntroduce(paths: readonly Path[]): readonly Path[] {
    const base = this.rev === NULL_REV ? undefined : this.revlog.index.deltaBase(this.rev);
    if (this.isTree || base === undefined) return paths;
    const lines = linesAdded(this.revlog.chunk(this.rev), this.revlog.index.textLength(base));
    const written = new Set(Array.from(lines, ({ name }) => name));
    return paths.filter((path) => written.has(path));
  }

  /** What lies directly in a folder ("" or "src/lib"). */
  list(folder: Path): { files: ManifestEntry[]; folders: string[] } {
    if (this.isTree && folder) {
      const [first, rest = ''] = cut(folder, '/');
      return this.below(this.line(first))?.list(rest) ?? { files: [], folders: [] };
    }
    const prefix = folder && `${folder}/`;
    const { index } = this;
    if (index) return index.list(this.rev, prefix);
    const lines = /[\0\n]/.test(folder) ? EMPTY : this.lines(prefix);
    const files: ManifestEntry[] = [];
    const folders: string[] = [];
    for (let at = 0; at < lines.length;) {
      const line = readLine(lines, at);
      const slash = line.name.indexOf('/', prefix.length);
      const entry = slash < 0 ? this.entry(line) : undefined;
      if (entry) files.push(entry);
      else folders.push(line.name.slice(prefix.length, slash < 0 ? undefined : slash));
      at = slash < 0 ? line.end : Math.max(line.end, rangeOf(lines, toBytes(line.name.slice(0, slash + 1)))[1]);
    }
    return { files, folders: folders.sort(compareBytes) };
  }

  /** The files that differ from those of `base`, sorted by path. With no base, all files. */
  changesFrom(base: Manifest | undefined): ManifestChange[] {
    const { index } = this;
    if (index && (!base || base.index === index)) return index.changes(base?.rev ?? NULL_REV, this.rev);
    const changes: ManifestChange[] = [];
    const compare = (old: Manifest | undefined, current: Manifest | undefined): void => {
      if (old?.node === current?.node) return;
      compareTexts(old?.lines('') ?? EMPTY, current?.lines('') ?? EMPTY, (oldLine, line) => {
        checkpoint();
        const before = old?.entry(oldLine);
        const after = current?.entry(line);
        const path = (before ?? after)?.path;
        if (path !== undefined) changes.push({ path, before, after });
        if (this.isTree) compare(old?.below(oldLine), current?.below(line));
      });
    };
    compare(base, this);
    return this.isTree ? changes.sort((a, b) => compareBytes(a.path, b.path)) : changes;
  }

  paths(): Path[] {
    return this.changesFrom(undefined).map((change) => change.path);
  }
}
