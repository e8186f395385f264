import type { FullLog } from '../base/log.js';
import type { Audience } from '../http/caching.js';
import type { Request, Response } from '../http/message.js';
import type { Params } from '../http/url.js';
import type { Style } from '../registrar/view.js';
import type { Permission } from '../registrar/web.js';
import type { Repo } from '../repo/core/repo.js';
import type { Repository } from '../site/repository.js';
import type { Mount, Site } from '../site/site.js';
import type { Gives } from '../wire/protocol.js';

/** Requests of one lane wait in a line of their own. */
export const LANES = ['wire', 'user', 'page', 'user-costly', 'costly'] as const;
export type Lane = (typeof LANES)[number];

/** What a request asks for. It is plain data, so that whichever thread runs the request can be handed it. */
export interface Route {
  /** `site` is a command outside any repository. */
  readonly kind: 'site' | 'command' | 'wire' | 'route';
  readonly mount?: Mount;
  /** The command's own name; for a route, the path below the repository. */
  readonly command: string;
  readonly params: Params;
  readonly style: Style;
  /** The style of hgweb's, in `web.templates`, through which its page is rendered. */
  readonly theme?: string;
  readonly permission: Permission;
  /** For a wire command that we answer ourselves, what with. */
  readonly gives?: Gives;
  readonly lane: Lane;
  readonly audience: Audience;
  /** Names the answer by all that it depends on. Undefined if it cannot be cached. */
  readonly key?: string;
  /** As `key`, for a clone or an archive that may be kept on disk. */
  readonly download?: string;
  /** Only our own code will run for it, which can be stopped at any time and has no effects. */
  readonly movable?: boolean;
  /** The states that were found of the repository's settings, and of its store if there is a key. */
  readonly stamps?: { readonly settings: string; readonly store?: string };
}

/** One request on its way through the steps. */
export interface Exchange {
  readonly site: Site;
  readonly request: Request;
  readonly route: Route;
  readonly repository: Repository | undefined;
  readonly log: FullLog;
  /** Why the request could not be routed. */
  readonly failure?: unknown;
  /** The operator is asking, from the command line, so access rules do not apply. */
  readonly byOperator?: boolean;
  /** The answer depends on more than the URL, the user, the configuration and the store. */
  volatile?: boolean;
  nonce?: string;
  /** The route has a theme, but our own page took its place. */
  unthemed?: boolean;
  /** The history that the command has read, if any. */
  snapshot?: Repo;
}

export type Next = (exchange: Exchange) => Promise<Response>;
/** One step of a request. It may answer by itself, or call `next` and change what that gives. */
export type Step = (exchange: Exchange, next: Next) => Promise<Response>;

export function chain(steps: readonly Step[], last: Next): Next {
  return steps.reduceRight<Next>((next, step) => (exchange) => step(exchange, next), last);
}

/** Whether the answer made so far depends on nothing but what the route's keys cover. */
export function isRepeatable({ route, repository, volatile, snapshot }: Exchange): boolean {
  const sameSettings = repository?.setUpFrom.toString() === route.stamps?.settings;
  const sameStore = !snapshot || snapshot.state.stamp.toString() === route.stamps?.store;
  return !volatile && sameSettings && sameStore;
}
