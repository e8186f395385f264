import type { ErrorCode, HgwebError } from '../base/errors.js';
import type { FullLog } from '../base/log.js';
import type { Content } from '../base/streams/content.js';
import type { Node, Path, Rev } from '../base/text/bytes.js';
import type { Charset } from '../base/text/charset.js';
import type { HgDate } from '../base/text/dates.js';
import type { Config } from '../config/config.js';
import type { SettingType, SettingValues } from '../config/settings.js';
import type { Markup } from '../html/markup.js';
import type { Links } from '../http/links.js';
import type { Request, Response } from '../http/message.js';
import type { Assets } from '../http/static-files.js';
import type { Params, Query } from '../http/url.js';
import type { Changeset, Repo } from '../repo/core/model.js';
import type { Tree } from '../repo/core/tree.js';
import type { PredicateEntry } from '../repo/revset/evaluate.js';
import type { Layout } from '../store/layout.js';
import type { Owner } from './attribution.js';
import type { Listed } from './extension-finder.js';
import type { Feed } from './feed.js';
import type { CommandOptions, Permission, WireOptions } from './options.js';
import type { Style } from './style.js';

/** One repository in the index, or a folder of them. */
export interface IndexEntry {
  readonly name: string;
  /** The folder that it lies in, below the one listed. */
  readonly group: string;
  readonly url: string;
  readonly description: string;
  readonly contact: string;
  readonly lastChange: HgDate;
  readonly labels: readonly string[];
  readonly archives: readonly string[];
  readonly isFolder: boolean;
}

export interface ListedCommand extends CommandOptions {
  readonly name: string;
  readonly owner: Owner;
}

export interface ListedWireCommand extends WireOptions {
  readonly name: string;
  readonly owner: Owner;
  /** The command alone. Its wrappers run where the request arrives. */
  readonly run: (web: Web) => Promise<WireAnswer>;
}

/** What the built-in commands read of their repository's table. */
export interface Catalog {
  readonly commands: ReadonlyMap<string, ListedCommand>;
  readonly siteCommands: ReadonlyMap<string, ListedCommand>;
  readonly wireCommands: ReadonlyMap<string, ListedWireCommand>;
  readonly predicates: ReadonlyMap<string, PredicateEntry>;
  readonly fileWrappers: readonly unknown[];
  readonly capabilityLists: readonly ((web: Web) => readonly string[])[];
}

/** What the built-in `unbundle` and `pushkey` need of the server. */
export interface PushHandover {
  /** Has Mercurial answer the request. `committed` gets the nodes that its transaction adds. */
  askMercurial(committed: (nodes: readonly Node[]) => void): Promise<Response>;
  /** Calls the extensions' push listeners, and returns their lines. It never rejects. */
  notifyListeners(nodes: readonly Node[]): Promise<string[]>;
}

/** What every command is given, in a repository or outside any. */
interface AnyWeb {
  readonly params: Params;
  readonly style: Style;
  readonly links: Links;
  readonly config: Config;
  /** Who is logged in. */
  readonly user: string | undefined;
  /** The request itself. An answer that looks at it is never cached, as it may differ for each client. */
  readonly request: Request;
  /** What a script tag needs as its `nonce`, if `web.csp` asks for one. */
  readonly nonce: string | undefined;
  /** Makes markup from a template literal, escaping each value in it. */
  readonly html: (parts: TemplateStringsArray, ...values: unknown[]) => Markup;
  /** @example web.log('info', 'a report was made', { rows: 12 }); */
  readonly log: FullLog;
  /** The value of a setting that an extension registered. */
  setting<T extends SettingType = SettingType>(name: string): SettingValues[T];
  /** Says that the answer depends on something outside the repository, such as the time. */
  uncacheable(): void;
  /** @example throw web.error('not-found', 'no such report'); */
  error(code: ErrorCode, message: string): HgwebError;
  /** The output of a template, to put into other markup. */
  render(template: string, data: object): Markup;
  /** The fingerprinted URL of a static file, such as "myextension/style.css". */
  asset(name: string): string;
  /** A response that sends content as a file of some name, with Range, and where no script can run. */
  download(content: Content, name: string, type: string, immutable?: boolean): Promise<Response>;
  /** A repository on this server, by its URL or its path from here. Throws if the user may not read it. */
  open(location: string): Promise<Web | undefined>;
  /** @internal Whether the answer is HTML, for which no hgweb theme has this template. */
  showsOurPage(template: string): boolean;
  /** @internal The parameters that came in the query. */
  readonly given: Query;
  /** @internal This page's own query with some changes; undefined removes a parameter. */
  query(changes: Query): string;
  /** @internal */
  readonly assets: Assets;
  /** @internal */
  readonly table: Catalog;
}

/** One request outside any repository, such as for the index. */
export interface SiteWeb extends AnyWeb {
  /** The repositories below a folder of the site that the user may see, as the index lists them. */
  repositories(folder?: string): Promise<IndexEntry[]>;
  /** @internal When the work on this request began, as a time of `performance.now()`. */
  readonly startedAt: number;
}

/** One request to one repository: all that a command needs. */
export interface Web extends AnyWeb {
  /** The repository's name, as it is shown. */
  readonly name: string;
  /** False for a nested repository that has no URL of its own. */
  readonly published: boolean;
  /** The repository's folders on disk: its root, its `.hg` (the source's, for a share) and its store. */
  readonly folders: { readonly root: string; readonly hg: string; readonly store: string };
  readonly requirements: ReadonlySet<string>;
  /** The history, as it was when this request first asked for it. */
  readonly repo: Repo;
  /** The `file` parameter, tidied; empty if there is none. */
  readonly path: Path;
  /** The changeset that the URL names, or the tip. */
  changeset(): Changeset;
  /** How links should name a changeset: as the URL did, so that `tip` or a branch stays in them. */
  symbol(changeset: Changeset): string;
  /** A changeset's files as they are shown, after every extension's `wrapfiles`. */
  tree(changeset: Changeset): Tree;
  /**
   * Reads one part of a page, or gives undefined if the store is damaged there. The damage is logged, and the page
   * says that it is incomplete and is not cached.
   *
   * @example const size = web.unlessDamaged(() => file.size());
   */
  unlessDamaged<T>(read: () => T): T | undefined;
  /** Evaluates a revset that may come from anyone: safe predicates only, and no `re:`. */
  revset(text: string): Iterable<Rev>;
  /** The same request with other parameters; undefined removes one. */
  with(changes: Readonly<Record<string, string | undefined>>): Web;
  /** Runs a command through the table, and so through its wrappers. */
  run(command: string): Promise<Result>;
  /** Throws unless the user has a permission. */
  demand(permission: Permission): void;
  /** A file's bytes as readable text: UTF-8 if they are, and otherwise in the repository's encoding. */
  decode(bytes: Buffer): string;
  /** As `decode`, but it also reads UTF-16 with a byte-order mark, and drops the mark. Undefined for a binary file. */
  decodeText(bytes: Buffer): string | undefined;
  /**
   * Fills in a trusted template in Mercurial's language, as `hg log -T` does. The result is in `web.encoding`.
   *
   * @example web.expand('{node|short} {file}', changeset, { file: 'README' })
   */
  expand(template: string, changeset: Changeset, keywords?: Readonly<Record<string, unknown>>): Buffer;
  /** @internal Whether `unlessDamaged` has met damage. */
  readonly isIncomplete: boolean;
  /** @internal The same request, where each wait for a chunk of its body is passed through a function. */
  receivingThrough(wait: <T>(chunk: Promise<T>) => Promise<T>): Web;
  /** @internal As `with`, but no other parameter stays. */
  withOnly(params: Params): Web;
  /** Whether an hgweb theme renders this request, and has a template of this name. */
  hasThemeTemplate(template: string): boolean;
  /** The CSS of one of Pygments' styles, if Mercurial's Python has that. */
  pygmentsStyle(name: string): string | undefined;
  /** @internal As `render`, for a template that shows one changeset and nothing else. */
  renderAbout(template: string, entry: { readonly rev: Rev }): Markup;
  /** For an addition to a page: `symbol` names the revision that the page's tabs lead to, and `folder` is the one that it is in. */
  readonly page: { readonly symbol: string; readonly folder: Path };
  /** @internal What the built-in wire commands need of their request. Reading it keeps no answer out of a cache. */
  readonly wire: {
    readonly request: Request;
    /** Only for a push. */
    readonly handover?: PushHandover;
  };
  /** @internal What the built-in commands and templates need besides. */
  readonly repository: {
    readonly name: string;
    readonly contact: string;
    readonly charset: Charset;
    readonly table: Catalog;
    readonly layout: Layout;
    readonly extensions: { readonly listed: readonly Listed[] };
  };
}

/** How a view's data becomes each style. A style that is missing gets a 404, but for the defaults. */
export interface Styles<T, Context = Web> {
  /** What the template of the view's name gets as `it`. By default, the data. */
  html?(data: T, web: Context): object;
  /** What is sent as JSON. By default, the data. */
  json?(data: T, web: Context): unknown;
  raw?(data: T, web: Context): Iterable<string | Uint8Array>;
  /** For both Atom and RSS. */
  feed?(data: T, web: Context): Feed;
  /** @internal Another view for the page, which is made from what the wrappers have left of this one's data. */
  gatherPage?(data: T, web: Context): Promise<View | undefined>;
  /** @internal As `feed`, where that must wait for other repositories. */
  gatherFeed?(data: T, web: Context): Promise<Feed>;
  /** The response in every style, as for a download. */
  any?(data: T, web: Context): Response | Promise<Response>;
}

/** What a command returns: a name, and data that a wrapper may change before a style renders it. */
export interface View<T = unknown, Name extends string = string> {
  readonly view: Name;
  data: T;
  status?: number;
  /** Further fields for the JSON style, for a wrapper to add. */
  extra?: Record<string, unknown>;
  /** The next page of a list, as a URL path or as a query alone. Every style but HTML sends it in a `Link` header. */
  next?: string;
  styles?: Styles<T>;
}

export type Result = View | Response;

/** What a wire command gives: text, which a batch can hold, or else a response, as for a bundle or a failure. */
export type WireAnswer = string | Response;
