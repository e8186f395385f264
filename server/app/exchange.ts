import type { Dependency } from '../base/disk/dependencies.js';
import type { FullLog } from '../base/log.js';
import type { Answer, NestedCommand } from '../http/answer.js';
import { audienceOf, type Audience } from '../http/caching.js';
import type { Request } from '../http/message.js';
import type { Params } from '../http/url.js';
import type { HandoverKind } from '../mercurial/processes.js';
import type { Permission } from '../registrar/options.js';
import type { Style } from '../registrar/style.js';
import type { Repo } from '../repo/core/model.js';
import { Runtime } from '../runtime/runtime.js';
import type { Lane } from '../runtime/submission.js';
import { Repository } from '../site/repository.js';
import { Site, type Mount } from '../site/site.js';
import type { Gives } from '../wire/protocol.js';
import type { Trace } from './trace.js';

/** What a request asks for. It is plain data, so that it can be sent to a worker. */
export interface Route {
  /** `site` is a command outside any repository, and `route` is a URL that an extension has added. */
  readonly kind: 'site' | 'command' | 'wire' | 'route';
  readonly mount?: Mount;
  /** The decoded path below the repository. */
  readonly rest?: string;
  /** The command's own name, not an alias. For a `route`, the path below the repository. */
  readonly command: string;
  readonly params: Params;
  readonly style: Style;
  /** The name of the hgweb theme that renders the page, if one does. */
  readonly theme?: string;
  readonly permission: Permission;
  /** The request asks for hidden changesets too, and its user may see them. */
  readonly withHidden?: boolean;
  /** For a cacheable wire command, the kind of data that it returns. */
  readonly gives?: Gives;
  /** Set for a wire command that Mercurial answers. */
  readonly handover?: HandoverKind;
  readonly lane: Lane;
  /** A request header that affected the route, for `Vary`. */
  readonly vary?: string;
}

/** A request's cache keys, and the state keys that they were computed from. All are undefined outside a repository. */
export interface CacheKeys {
  /** For the response cache and the ETag. Undefined if the answer cannot be cached. */
  readonly response?: string;
  /** For a clone or an archive that the disk cache may store. */
  readonly download?: string;
  /** The repository's fingerprint, under which the request was authorized. */
  readonly settings?: string;
  readonly store?: string;
  /** Only for a page. */
  readonly theme?: string;
}

/** A request as it reaches the pipeline. */
export interface Arrival {
  readonly runtime: Runtime;
  readonly request: Request;
  /** Aborts if the client leaves before it has the whole response. */
  readonly signal?: AbortSignal;
  /** Resolves when the response has been sent, or the client has left. Reservations for the request end then. */
  readonly finished?: Promise<void>;
  /** A time by which the client had sent the request. For a read, a check of files after that time is recent enough. */
  readonly sentBy?: number;
  /** Set if the host logs and counts its requests. */
  readonly trace?: Trace;
}

/** One request on its way through the pipeline. */
export interface Exchange extends Arrival {
  /** The site that routed the request. A reload may replace the runtime's site meanwhile. */
  readonly site: Site;
  readonly log: FullLog;
  readonly route: Route;
  readonly repository: Repository | undefined;
  readonly keys: CacheKeys;
  /** Why the request could not be routed. */
  readonly failure?: unknown;
  /** The operator is asking, from the command line, so access rules do not apply. */
  readonly byOperator?: boolean;
  /** The request is a wire call that has already passed through its wrappers. */
  readonly isWrapped?: boolean;

  /* The rest is filled in while the answer is computed. */

  /** The answer depends on more than the URL, the user, the configuration and the store. */
  isUncacheable?: boolean;
  /** Something was left out of the answer, because the store is damaged. */
  isIncomplete?: boolean;
  /** The answer is not rendered by an hgweb theme, even if the route names one. */
  isUnthemed?: boolean;
  /** A command or a wrapper from an extension that we do not ship has run. */
  isExtended?: boolean;
  nonce?: string;
  /** The commands that have run besides those in the route, if there are guards to approve them. */
  nested?: NestedCommand[];
  /** The view through which history is read, if that is not `web.view`. */
  view?: string;
  /** The history that the command has read, if any. */
  snapshot?: Repo;
  /** The files that the answer has read so far, apart from those that the store key covers. */
  dependencies?: readonly Dependency[];
}

export type Next = (exchange: Exchange) => Promise<Answer>;
/** One step of a request. It may answer by itself, or call `next` and change what that returns. */
export type Step = (exchange: Exchange, next: Next) => Promise<Answer>;

export function chain(steps: readonly Step[], last: Next): Next {
  return steps.reduceRight<Next>((next, step) => (exchange) => step(exchange, next), last);
}

/** A page links to the site's static files as well as to its repository's. */
export function themeKeyOf(site: Site, { theme }: Repository, route: Route): string {
  const ofMaps = route.theme === undefined ? '' : theme.allMaps()?.fingerprint;
  return site.theme.fingerprint + theme.fingerprint + ofMaps;
}

/** Whether the answer so far was computed from the state in its keys. A worker or a later read may see a newer one. */
export function matchesKeys({ site, route, keys, repository, isUncacheable, snapshot }: Exchange): boolean {
  if (isUncacheable || !repository || repository.fingerprint !== keys.settings) return false;
  const isSameTheme = keys.theme === undefined || keys.theme === themeKeyOf(site, repository, route);
  return isSameTheme && (!snapshot || snapshot.state.files.key === keys.store);
}

/** A guard may decide on any basis, so no shared cache may answer for a repository that has guards. */
export function audienceFor({ request, repository }: Pick<Exchange, 'request' | 'repository'>): Audience {
  return repository?.table.guards.length ? 'private' : audienceOf(request);
}
