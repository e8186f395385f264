import type { ChangesetData } from './diffs/changeset.js';
import type { CompareData } from './diffs/compare.js';
import type { ComparisonData } from './diffs/comparison.js';
import type { FileDiffData } from './diffs/filediff.js';
import type { HelpData } from './help.js';
import type { LogData } from './history/changelog.js';
import type { FilelogData } from './history/filelog.js';
import type { GraphData } from './history/graph.js';
import type { SearchData } from './history/search.js';
import type { NamesData } from './parts/names.js';
import type { IndexData } from './site-index.js';
import type { SummaryData } from './summary.js';
import type { AnnotateData } from './tree/annotate.js';
import type { ArchiveData } from './tree/archive.js';
import type { FileData } from './tree/file.js';
import type { FilesData } from './tree/files.js';
import type { ManifestData } from './tree/manifest.js';
import type { RawFileData } from './tree/rawfile.js';

/* The built-in views and commands by name, from which `isView` and a wrapper's `orig` get their types. */
export type { AnnotateData } from './tree/annotate.js';
export type { ArchiveData } from './tree/archive.js';
export type { LogData } from './history/changelog.js';
export type { ChangesetData } from './diffs/changeset.js';
export type { CompareData } from './diffs/compare.js';
export type { ComparisonData } from './diffs/comparison.js';
export type { FileData } from './tree/file.js';
export type { FileDiffData } from './diffs/filediff.js';
export type { FilelogData } from './history/filelog.js';
export type { FilesData } from './tree/files.js';
export type { GraphData } from './history/graph.js';
export type { HelpData } from './help.js';
export type { ManifestData } from './tree/manifest.js';
export type { NamesData } from './parts/names.js';
export type { RawFileData } from './tree/rawfile.js';
export type { SearchData } from './history/search.js';
export type { IndexData } from './site-index.js';
export type { SummaryData } from './summary.js';

declare module '../registrar/view.js' {
  interface ViewData {
    annotate: AnnotateData;
    archive: ArchiveData;
    bookmarks: NamesData;
    branches: NamesData;
    changelog: LogData;
    changeset: ChangesetData;
    compare: CompareData;
    comparison: ComparisonData;
    file: FileData;
    filediff: FileDiffData;
    filelog: FilelogData;
    files: FilesData;
    graph: GraphData;
    help: HelpData;
    index: IndexData;
    manifest: ManifestData;
    rawfile: RawFileData;
    search: SearchData;
    shortlog: LogData;
    summary: SummaryData;
    tags: NamesData;
  }

  interface CommandViews {
    annotate: 'annotate';
    archive: 'archive';
    bookmarks: 'bookmarks';
    branches: 'branches';
    changelog: 'changelog' | 'search';
    changeset: 'changeset';
    compare: 'compare';
    comparison: 'comparison';
    diff: 'filediff';
    file: 'file' | 'manifest' | 'rawfile';
    filediff: 'filediff';
    filelog: 'filelog';
    files: 'files';
    graph: 'graph';
    help: 'help';
    index: 'index';
    log: 'changelog' | 'filelog' | 'search';
    manifest: 'manifest';
    raw: 'rawfile' | 'manifest';
    rawfile: 'rawfile' | 'manifest';
    rev: 'changeset';
    search: 'search';
    shortlog: 'shortlog' | 'search';
    summary: 'summary';
    tags: 'tags';
  }
}
