import { collect } from '../registrar/decorators.js';
import { recordingRegistrar, type Registration } from '../registrar/registrar.js';
import type { Contribution } from '../registrar/table.js';
import { FILE_PREDICATES } from '../repo/revset/file-predicates.js';
import { GRAPH_PREDICATES } from '../repo/revset/graph-predicates.js';
import { METADATA_PREDICATES } from '../repo/revset/metadata-predicates.js';
import { ORDER_PREDICATES } from '../repo/revset/order-predicates.js';
import type { Predicate } from '../repo/revset/predicate.js';
import { Queries } from '../wire/queries.js';
import { Transfers } from '../wire/transfers.js';
import { Bookmarks } from './bookmarks.js';
import { Branches } from './branches.js';
import { ChangesetCommand } from './diffs/changeset.js';
import { Compare } from './diffs/compare.js';
import { ComparisonCommand } from './diffs/comparison.js';
import { FileDiff } from './diffs/filediff.js';
import { Help } from './help.js';
import { Changelog } from './history/changelog.js';
import { Filelog } from './history/filelog.js';
import { Graph } from './history/graph.js';
import { LogCommand } from './history/log.js';
import { Search } from './history/search.js';
import { Shortlog } from './history/shortlog.js';
import { OpenApi } from './openapi/document.js';
import { SiteIndex } from './site-index.js';
import { Static } from './static.js';
import { Summary } from './summary.js';
import { Tags } from './tags.js';
import { Annotate } from './tree/annotate.js';
import { Archive } from './tree/archive.js';
import { FileCommand } from './tree/file.js';
import { Files } from './tree/files.js';
import { ManifestCommand } from './tree/manifest.js';
import { RawFile } from './tree/rawfile.js';

const COMMANDS = [
  Annotate,
  Archive,
  Bookmarks,
  Branches,
  Changelog,
  ChangesetCommand,
  Compare,
  ComparisonCommand,
  FileCommand,
  FileDiff,
  Filelog,
  Files,
  Graph,
  Help,
  LogCommand,
  ManifestCommand,
  OpenApi,
  RawFile,
  Search,
  Shortlog,
  SiteIndex,
  Static,
  Summary,
  Tags,
  // Those of the `hg` client.
  Queries,
  Transfers,
];

/** The server's own commands and predicates, registered as an extension's are. */
export function builtIns(): Contribution {
  const registrations: Registration[] = [];
  const registrar = recordingRegistrar(registrations);
  for (const commands of COMMANDS) collect(commands, registrar);
  for (const [name, { run, ...options }] of Object.entries({
    ...GRAPH_PREDICATES,
    ...METADATA_PREDICATES,
    ...FILE_PREDICATES,
    ...ORDER_PREDICATES,
  })) {
    registrar.revsetpredicate(name, run as Predicate, { ...options, safe: true });
  }
  return { owner: { name: 'hgweb', builtIn: true, shipped: true }, registrations };
}
