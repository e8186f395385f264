import { collect } from '../registrar/decorators.js';
import { recordingRegistrar, type Registration } from '../registrar/registrar.js';
import type { Contribution } from '../registrar/table.js';
import { FILE_PREDICATES } from '../repo/revset/file-predicates.js';
import { GRAPH_PREDICATES } from '../repo/revset/graph-predicates.js';
import { METADATA_PREDICATES } from '../repo/revset/metadata-predicates.js';
import { ORDER_PREDICATES } from '../repo/revset/order-predicates.js';
import type { Predicate } from '../repo/revset/predicate.js';
import { Annotate } from './annotate.js';
import { Archive } from './archive.js';
import { Bookmarks } from './bookmarks.js';
import { Branches } from './branches.js';
import { Changelog } from './changelog.js';
import { ChangesetCommand } from './changeset.js';
import { Compare } from './compare.js';
import { ComparisonCommand } from './comparison.js';
import { FileCommand } from './file.js';
import { FileDiff } from './filediff.js';
import { Filelog } from './filelog.js';
import { Files } from './files.js';
import { Graph } from './graph.js';
import { Help } from './help.js';
import { LogCommand } from './log.js';
import { ManifestCommand } from './manifest.js';
import { RawFile } from './rawfile.js';
import { Search } from './search.js';
import { Shortlog } from './shortlog.js';
import { SiteIndex } from './site-index.js';
import { Static } from './static.js';
import { Summary } from './summary.js';
import { Tags } from './tags.js';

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
  RawFile,
  Search,
  Shortlog,
  SiteIndex,
  Static,
  Summary,
  Tags,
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
