/** The public API. Nothing else is public; docs/extensions.md and docs/embedding.md describe it. */

export { createApplication, type ApplicationOptions } from './host/application.js';
export { hgwebPlugin } from './host/plugin.js';
export type { Application, Body, Log, Request, Response } from './web/http.js';
export type { SiteOptions } from './web/site-spec.js';

export {
  addtopage,
  afterpush,
  capabilities,
  requirement,
  revsetpredicate,
  setting,
  staticfiles,
  template,
  webcommand,
  webroute,
  wrapfiles,
  wrapwebcommand,
} from './web/decorators.js';
export type { Extension, RepositoryInfo } from './web/extension-loader.js';
export type { Registrar } from './web/registrar.js';
export type { Result, View } from './web/view.js';
export type { Web } from './web/web.js';

export { isBinary, toBytes, type Node, type Path, type Rev } from './base/bytes.js';
export { formatDate, type HgDate } from './base/dates.js';
export { HgwebError } from './base/errors.js';
export { checkpoint } from './base/interrupt.js';
export { version } from './base/package.js';
export { emailOf, loginOf, personOf } from './base/users.js';
export { blobContent } from './repo/blob.js';
export { filePattern } from './repo/file-pattern.js';
export { contentOf, walkTree, type Content, type Tree, type TreeFile } from './repo/tree.js';
export { trustedMarkup, type Markup } from './web/markup.js';
export { readBody } from './web/streams.js';

export type { Changeset } from './repo/changeset.js';
export type { FileRevision } from './repo/file-revision.js';
export type { Repo } from './repo/repo.js';
export type { PredicateArguments } from './repo/revset/predicate.js';
export type { ArchiveData } from './commands/archive.js';
export type { LogData } from './commands/changelog.js';
export type { ChangesetData } from './commands/changeset.js';
export type { FileData } from './commands/file.js';
export type { ManifestData } from './commands/manifest.js';
export type { RawFileData } from './commands/rawfile.js';
