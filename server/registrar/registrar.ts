import type { FullLog } from '../base/log.js';
import type { Rev } from '../base/text/bytes.js';
import type { Markup } from '../html/markup.js';
import type { Body, Request, Response } from '../http/message.js';
import type { Params } from '../http/url.js';
import type { Changeset } from '../repo/core/model.js';
import type { Tree } from '../repo/core/tree.js';
import type { Predicate, PredicateOptions } from '../repo/revset/predicate.js';
import type {
  CommandOptions,
  OnSite,
  Permission,
  Place,
  RouteOptions,
  SettingOptions,
  WireOptions,
} from './options.js';
import type { PushEvent } from './push-event.js';
import type { ResultOf } from './view.js';
import type { Result, SiteWeb, View, Web, WireAnswer } from './web.js';

type Awaitable<T> = T | Promise<T>;

export type Command<W = Web> = (web: W) => Awaitable<Result>;
/** What the command of this name is given: the index lies outside any repository. */
export type WebOf<Name extends string> = Name extends 'index' ? SiteWeb : Web;
/** Runs a command as it was before one wrapper. */
export type Orig<Name extends string = string> = (web: WebOf<Name>) => Promise<ResultOf<Name>>;
export type Wrapper<Name extends string = string> = (orig: Orig<Name>, web: WebOf<Name>) => Awaitable<Result>;
/** `web.params` are the call's arguments, and `web.repo` is the history that may go over the wire. */
export type WireCommand = (web: Web) => Awaitable<WireAnswer>;
type Bundling =
  'getbundle' | 'changegroup' | 'changegroupsubset' | 'stream_out' | 'get_cached_bundle_inline' | 'unbundle';
/** Has a call answered as it was before one wrapper: from a cache, by a command of the table, or by Mercurial. */
export type WireOrig<Name extends string = string> = (
  web: Web,
) => Promise<Name extends Bundling ? Response : WireAnswer>;
export type WireWrapper<Name extends string = string> = (orig: WireOrig<Name>, web: Web) => Awaitable<WireAnswer>;
/** `match` is the pattern's match on the path below the repository. */
export type RouteHandler = (web: Web, match: RegExpExecArray) => Awaitable<OwnResponse>;
export type PageAddition<W = Web> = (view: View, web: W) => Markup | string | undefined;
export type FilesWrapper = (tree: Tree, changeset: Changeset, web: Web) => Tree;
/** Returns lines for the person who pushed. */
export type PushListener = (web: Web, added: readonly Rev[]) => Awaitable<readonly string[]>;
/** `signal` aborts when the server is about to stop. */
export type PushEventListener = (web: Web, event: PushEvent, signal: AbortSignal) => Awaitable<void>;
export type CapabilityList = (web: Web) => readonly string[];
/** The response of a route or a guard, which may have markup as its body. */
export type OwnResponse = Omit<Response, 'body'> & {
  readonly body: Body | Markup;
  /** One word for the `reason` in the log and the metrics, if the response refuses the request. */
  readonly refusal?: string;
};
/** Refuses a request by throwing or by returning false, or answers in its place. */
export type Guard = (web: Web, asked: Asked) => Awaitable<boolean | void | OwnResponse>;
export type SiteGuard = (web: Web | SiteWeb, asked: SiteAsked) => Awaitable<boolean | void | OwnResponse>;
export type HeaderList = (
  web: Web | SiteWeb,
  answered: Answered,
) => Readonly<Record<string, string | undefined>> | undefined;
export type RowAddition = (changeset: Changeset, web: Web) => Markup | string | undefined;
/** Returns the names of the groups that `web.user` is in, without their `@`. Throwing refuses the request. */
export type GroupList = (web: Web) => Awaitable<readonly string[]>;
/** Returns the user's name, or nothing if the request has no credentials of this kind. Throwing refuses the request. */
export type Authenticator = (request: Request) => Awaitable<string | undefined>;
export type RequestListener = (finished: FinishedRequest) => Awaitable<void>;

/** Where in one of hgweb's templates a keyword, filter or function is used. */
export interface TemplateUse {
  /** Undefined on the site's own pages. */
  readonly web: Web | undefined;
  /** That of the nearest entry around it, or of the page. */
  readonly changeset: Changeset | undefined;
  /** The value of another keyword there. */
  get(name: string): unknown;
}
/* These take and give text, numbers, booleans, lists and plain objects. A date is [seconds, offset]. */
export type TemplateKeyword = (use: TemplateUse) => unknown;
export type TemplateFilter = (value: never, use: TemplateUse) => unknown;
export type TemplateFunc = (args: never[], use: TemplateUse) => unknown;

/** What a request wants of a repository. */
export interface Asked {
  /** `mention` means that the index, or a page of another repository, is about to show it. */
  readonly kind: 'command' | 'wire' | 'route' | 'mention';
  /** The command's own name, whichever alias the URL has; for a route, its path. */
  readonly command: string;
  /** The command that runs this one, of which the guard has heard already. */
  readonly via?: string;
  readonly permission: Permission;
  /** Whether it is a page that takes much work. No request of `hg` is one. */
  readonly costly: boolean;
}

/** What a site guard is told of a request. */
export interface SiteAsked {
  /** `site` is anything outside a repository. */
  readonly kind: 'site' | 'command' | 'wire' | 'route';
  /** The command that will do the work, as far as the URL shows: `filelog` for `log` with a path. For a route, its path. */
  readonly command: string;
  readonly costly: boolean;
  /** Whether anonymous visitors' pages are piling up in the queues. */
  readonly overloaded: boolean;
}

/** An answer that is about to be sent. */
export interface Answered {
  /** `site` is anything outside a repository. */
  readonly kind: 'site' | 'command' | 'wire' | 'route';
  /** As in `Asked`: the one that the URL names. */
  readonly command: string;
  readonly status: number;
}

export interface FinishedRequest {
  readonly request: Request;
  /** The repository's path in URLs; undefined outside any. */
  readonly repository: string | undefined;
  /** As in `Asked`: the one that the URL names. */
  readonly command: string;
  readonly params: Params;
  readonly status: number;
  /** Whether it was a 304, or came from the response cache, so that no command had to make it. */
  readonly cached: boolean;
  /** False if its stream failed, or the client left before the end. */
  readonly complete: boolean;
  readonly log: FullLog;
}

/** What an extension, or the server itself, can add. Each method has a decorator of the same name. */
export interface Registrar {
  webcommand(name: string, command: Command<SiteWeb>, options: CommandOptions & OnSite): void;
  webcommand(name: string, command: Command, options?: CommandOptions): void;
  wrapwebcommand<Name extends string>(name: Name, wrapper: Wrapper<Name>): void;
  /** Adds a command for the `hg` client. */
  wirecommand(name: string, command: WireCommand, options: WireOptions): void;
  /** Sees every call of a wire command before any cache, whoever answers it, and in a batch too. */
  wrapwirecommand<Name extends string>(name: Name, wrapper: WireWrapper<Name>): void;
  /** Sees every request to a repository before any cache, clones and routes too, and may refuse it. */
  guard(guard: Guard): void;
  /**
   * Is asked once about each request that the access rules and the guards have allowed, for the site's own pages too. It
   * is for limiting load: unlike a guard, it leaves responses public, so a proxy may serve them without asking it.
   */
  siteguard(guard: SiteGuard): void;
  /** Says who sent a request, before the password file is asked. It is for the whole site, not for one repository. */
  authenticate(authenticator: Authenticator): void;
  /** Gives `@name` its meaning in `allow_read`, `deny_read`, `allow-push`, `deny_push` and `server.allow-hidden-access`. */
  usergroups(list: GroupList): void;
  /** Adds headers to every answer, cache hits and refusals too. It cannot replace one, nor loosen our protection. */
  addheaders(list: HeaderList): void;
  /** Hears of every finished request, whether or not a command ran for it. */
  afterrequest(listener: RequestListener): void;
  revsetpredicate(name: string, predicate: Predicate, options?: PredicateOptions): void;
  webroute(options: RouteOptions, handler: RouteHandler): void;
  addtopage(place: Place, addition: PageAddition<SiteWeb>, options: OnSite): void;
  addtopage(place: Place, addition: PageAddition): void;
  /** Adds to each row of a list of changesets. */
  addtorow(addition: RowAddition): void;
  /** Changes the files that listings, file pages, raw downloads and archives show. It is no access control. */
  wrapfiles(wrapper: FilesWrapper): void;
  /** Is called when a push has added changesets. The client waits for it, and prints its lines. */
  afterpush(listener: PushListener): void;
  /** Hears of every push that changed anything, bookmarks and phases too. The client does not wait for it. */
  pushevent(listener: PushEventListener): void;
  /** Adds to the capabilities that the `hg` client is told of. */
  capabilities(list: CapabilityList): void;
  setting(name: string, options: SettingOptions): void;
  /** Declares that repositories with this store requirement can be served. */
  requirement(name: string): void;
  /** Adds an Eta template, for the view or partial of that name. */
  template(name: string, source: string): void;
  /** These three add to the language of hgweb's themes, and of `web.expand`. */
  templatekeyword(name: string, keyword: TemplateKeyword): void;
  templatefilter(name: string, filter: TemplateFilter): void;
  templatefunc(name: string, func: TemplateFunc): void;
  /** Serves a folder's files at `static/NAME/…`. */
  staticfiles(name: string, folder: string | URL): void;
}

/** Each method's arguments, with those of its form for the site taken in. */
type Arguments = { [K in Exclude<keyof Registrar, 'webcommand' | 'addtopage'>]: Parameters<Registrar[K]> } & {
  webcommand: [string, Command<Web | SiteWeb>, (CommandOptions & Partial<OnSite>)?];
  addtopage: [Place, PageAddition<Web | SiteWeb>, OnSite?];
};

/** One call of a registrar method, kept so that each repository's table can be built from it. */
export type Registration = { [K in keyof Arguments]: { kind: K; args: Arguments[K] } }[keyof Arguments];

const KINDS = [
  'webcommand',
  'wrapwebcommand',
  'wirecommand',
  'wrapwirecommand',
  'guard',
  'siteguard',
  'afterrequest',
  'revsetpredicate',
  'webroute',
  'addtopage',
  'wrapfiles',
  'addheaders',
  'addtorow',
  'authenticate',
  'usergroups',
  'afterpush',
  'pushevent',
  'capabilities',
  'setting',
  'requirement',
  'template',
  'templatekeyword',
  'templatefilter',
  'templatefunc',
  'staticfiles',
] as const satisfies readonly (keyof Registrar)[];

/** A registrar that only notes the calls made to it; `Table` applies them. */
export function recordingRegistrar(into: Registration[]): Registrar {
  const methods = KINDS.map((kind) => [kind, (...args: unknown[]) => void into.push({ kind, args } as Registration)]);
  return Object.fromEntries(methods) as Registrar;
}
