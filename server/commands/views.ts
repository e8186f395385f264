import type { AnnotateData } from './annotate.js';
import type { ArchiveData } from './archive.js';
import type { LogData } from './changelog.js';
import type { ChangesetData } from './changeset.js';
import type { CompareData } from './compare.js';
import type { ComparisonData } from './comparison.js';
import type { FileData } from './file.js';
import type { FileDiffData } from './filediff.js';
import type { FilelogData } from './filelog.js';
import type { FilesData } from './files.js';
import type { GraphData } from './graph.js';
import type { HelpData } from './help.js';
import type { ManifestData } from './manifest.js';
import type { NamesData } from './parts/names.js';
import type { RawFileData } from './rawfile.js';
import type { SearchData } from './search.js';
import type { IndexData } from './site-index.js';
import type { SummaryData } from './summary.js';

/* The built-in views and commands by name, from which `isView` and a wrapper's `orig` get their types. */
export type { AnnotateData } from './annotate.js';
export type { ArchiveData } from './archive.js';
export type { LogData } from './changelog.js';
export type { ChangesetData } from './changeset.js';
export type { CompareData } from './compare.js';
export type { ComparisonData } from './comparison.js';
export type { FileData } from './file.js';
export type { FileDiffData } from './filediff.js';
export type { FilelogData } from './filelog.js';
export type { FilesData } from './files.js';
export type { GraphData } from './graph.js';
export type { HelpData } from './help.js';
export type { ManifestData } from './manifest.js';
export type { NamesData } from './parts/names.js';
export type { RawFileData } from './rawfile.js';
export type { SearchData } from './search.js';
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
