import type { Dependency } from '../base/disk/dependencies.js';
import type { FullLog } from '../base/log.js';
import type { BundleRange } from '../http/assembly.js';
import type { Audience } from '../http/caching.js';
import type { Ran, Request, Response } from '../http/message.js';
import type { Params } from '../http/url.js';
import type { Line } from '../mercurial/mercurial.js';
import type { Permission } from '../registrar/options.js';
import type { Style } from '../registrar/style.js';
import type { Repo } from '../repo/core/model.js';
import type { Cuts } from '../repo/history/ranges.js';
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
  /** The decoded path below the repository. */
  readonly rest?: string;
  /** The command's own name; for a route, the path below the repository. */
  readonly command: string;
  /** The commands that it hands over to in turn, as far as the URL tells. */
  readonly runs?: readonly string[];
  /** For one call of a batch. */
  readonly via?: 'batch';
  /** A wire call that has been through its wrappers. */
  readonly isWrapped?: boolean;
  readonly params: Params;
  readonly style: Style;
  /** The style of hgweb's, in `web.templates`, through which its page is rendered. */
  readonly theme?: string;
  readonly permission: Permission;
  /** It asks for hidden changesets too, and its user may have them. */
  readonly withHidden?: boolean;
  /** For a wire command whose answer may be kept, what that is. */
  readonly gives?: Gives;
  /** For a wire command that Mercurial answers: the line that it waits in. */
  readonly handedOver?: Line;
  /** Mercurial has answered a push, and only the extensions are left to hear of these nodes, written end to end. */
  readonly pushed?: string;
  readonly lane: Lane;
  readonly audience: Audience;
  /** A header that had a say in the route. */
  readonly vary?: string;
  /** Names the answer by all that it depends on but its dependencies and its compression. Undefined if it cannot be cached. */
  readonly key?: string;
  /** As `key`, for a clone or an archive that may be kept on disk. */
  readonly download?: string;
  /** The host keeps ranges of this repository's history, which end at these revs. */
  readonly cuts?: Cuts;
  /** The host asks for one range of a clone. */
  readonly range?: BundleRange;
  /** Only our own code will run for it, which can be stopped at any time and has no effects. */
  readonly movable?: boolean;
  readonly stamps?: Stamps;
}

/** The states under which a request was let in, and from which its keys were made. */
export interface Stamps {
  readonly settings: string;
  /** Only if there is a key. */
  readonly store?: string;
  /** Only for a page. */
  readonly look?: string;
}

/** A page links to the site's static files as well as to its repository's. */
export function lookOf(site: Site, { theme }: Repository, route: Route): string {
  const ofMaps = route.theme === undefined ? '' : theme.allMaps()?.fingerprint;
  return site.theme.fingerprint + theme.fingerprint + ofMaps;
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
  /** Something was left out of the answer, because the store is damaged. */
  isIncomplete?: boolean;
  nonce?: string;
  /** The route has a theme, but our own page took its place. */
  unthemed?: boolean;
  /** The commands that have been run besides those in the route, if there are guards to hear of them. */
  ran?: Ran[];
  /** Through which history is read, if that is not `web.view`. */
  view?: string;
  /** The history that the command has read, if any. */
  snapshot?: Repo;
  /** The files beyond the store's stamp that the answer has used so far. */
  dependencies?: readonly Dependency[];
}

export type Next = (exchange: Exchange) => Promise<Response>;
/** One step of a request. It may answer by itself, or call `next` and change what that gives. */
export type Step = (exchange: Exchange, next: Next) => Promise<Response>;

export function chain(steps: readonly Step[], last: Next): Next {
  return steps.reduceRight<Next>((next, step) => (exchange) => step(exchange, next), last);
}

/** Whether the answer so far was made from the very states that the route's keys name. Another thread may have others. */
export function isRepeatable({ site, route, repository, volatile, snapshot }: Exchange): boolean {
  const { stamps } = route;
  if (volatile || !repository || repository.fingerprint !== stamps?.settings) return false;
  const sameLook = stamps.look === undefined || stamps.look === lookOf(site, repository, route);
  const sameStore = !snapshot || snapshot.state.files.key === stamps.store;
  return sameLook && sameStore;
}
