/** The public API. Nothing else is public; docs/extension-reference.md and docs/embedding.md describe it. */

export { createApplication, type ApplicationOptions } from './app/application.js';
export type { Log } from './base/log.js';
export { hgwebPlugin, type PluginOptions } from './host/plugin.js';
export type { Application, Body, Request, Response } from './http/message.js';
export type { SiteOptions } from './site/site-spec.js';

export {
  addheaders,
  addtopage,
  addtorow,
  afterpush,
  afterrequest,
  authenticate,
  capabilities,
  guard,
  pushevent,
  requirement,
  revsetpredicate,
  setting,
  siteguard,
  staticfiles,
  template,
  templatefilter,
  templatefunc,
  templatekeyword,
  usergroups,
  webcommand,
  webroute,
  wirecommand,
  wrapfiles,
  wrapwebcommand,
  wrapwirecommand,
} from './registrar/decorators.js';
export type { Extension, RepositoryInfo } from './registrar/extension-loader.js';
export type {
  Answered,
  Asked,
  FinishedRequest,
  Orig,
  OwnResponse,
  Registrar,
  SiteAsked,
  TemplateUse,
  WireOrig,
} from './registrar/registrar.js';
export type { PushEvent } from './registrar/push-event.js';
export { isView } from './registrar/view.js';
export type { Result, SiteWeb, View, Web, WireAnswer } from './registrar/web.js';

export { isBinary, toBytes, type Node, type Path, type Rev } from './base/text/bytes.js';
export { contentOf, type Content } from './base/streams/content.js';
export { formatDate, type HgDate } from './base/text/dates.js';
export { HgwebError } from './base/errors.js';
export { checkpoint, expectWork } from './base/work/interrupt.js';
export { withTimeLimit } from './base/work/time-limit.js';
export { lazyLibrary } from './base/work/libraries.js';
export { Cache } from './base/memory/cache.js';
export { expectMemory } from './base/memory/budget.js';
/** @internal */
export { keepSpecimen, stoppable, sweep } from './base/deprecated.js';
export { networkOf } from './base/system/network.js';
export { version } from './base/package.js';
export { emailOf, loginOf, personOf } from './base/text/users.js';
export { trustedMarkup, type Markup } from './html/markup.js';
export { readBody } from './http/streams.js';
export { walkTree, type Tree, type TreeFile } from './repo/core/tree.js';
export { blobContent } from './repo/files/blob.js';
export { filePattern } from './repo/files/file-pattern.js';

export type * from './commands/views.js';
export type { Changeset, FileRevision, Repo } from './repo/core/model.js';
export type { PredicateArguments } from './repo/revset/predicate.js';
