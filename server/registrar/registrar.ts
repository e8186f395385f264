import type { Web } from '../app/context.js';
import type { Rev } from '../base/bytes.js';
import type { SettingType } from '../config/settings.js';
import type { Markup } from '../html/markup.js';
import type { Response } from '../http/message.js';
import type { Params } from '../http/url.js';
import type { Changeset } from '../repo/core/changeset.js';
import type { Tree } from '../repo/core/tree.js';
import type { Predicate, PredicateOptions } from '../repo/revset/predicate.js';
import type { Result, View } from './view.js';

type Awaitable<T> = T | Promise<T>;

export type Command = (web: Web) => Awaitable<Result>;
/** `orig` runs the command as it was before this wrapper. */
export type Wrapper = (orig: (web: Web) => Promise<Result>, web: Web) => Awaitable<Result>;
/** `match` is the pattern's match on the path below the repository. */
export type RouteHandler = (web: Web, match: RegExpExecArray) => Awaitable<Response>;
export type PageAddition = (view: View, web: Web) => Markup | string | undefined;
export type FilesWrapper = (tree: Tree, changeset: Changeset, web: Web) => Tree;
/** Returns lines for the person who pushed. */
export type PushListener = (web: Web, added: readonly Rev[]) => Awaitable<readonly string[]>;
export type CapabilityList = (web: Web) => readonly string[];

export type Permission = 'read' | 'pull' | 'push';
export type Place = 'head' | 'nav' | 'actions' | 'before' | 'after' | 'foot';

export interface CommandOptions {
  readonly aliases?: readonly string[];
  /** What follows the name in a URL, for the help: "/{revision}/{path}". */
  readonly usage?: string;
  /** The first sentence is the summary. */
  readonly doc?: string;
  /** A costly request waits in its own lane, and may be kept for users who log in. */
  readonly costly?: boolean | ((params: Params) => boolean);
}

export interface RouteOptions {
  readonly method: string;
  /** Matched against the whole decoded path below the repository, which has no leading slash. */
  readonly path: string | RegExp;
  readonly permission: Permission;
}

export interface SettingOptions {
  readonly type: SettingType;
  /** As it would be written in a file. */
  readonly default?: string;
  readonly doc?: string;
  /** Ignore it in an hgrc that an untrusted user owns. */
  readonly trusted?: boolean;
}

/** What an extension, or the server itself, can add. Each method has a decorator of the same name. */
export interface Registrar {
  webcommand(name: string, command: Command, options?: CommandOptions): void;
  wrapwebcommand(name: string, wrapper: Wrapper): void;
  revsetpredicate(name: string, predicate: Predicate, options?: PredicateOptions): void;
  webroute(options: RouteOptions, handler: RouteHandler): void;
  addtopage(place: Place, addition: PageAddition): void;
  /** Changes the files that listings, file pages, raw downloads and archives show. */
  wrapfiles(wrapper: FilesWrapper): void;
  afterpush(listener: PushListener): void;
  /** Adds to the capabilities that the `hg` client is told of. */
  capabilities(list: CapabilityList): void;
  setting(name: string, options: SettingOptions): void;
  /** Declares that repositories with this store requirement can be served. */
  requirement(name: string): void;
  /** Adds an Eta template, for the view or partial of that name. */
  template(name: string, source: string): void;
  /** Serves a folder's files at `static/NAME/…`. */
  staticfiles(name: string, folder: string | URL): void;
}

/** One call of a registrar method, kept so that each repository's table can be built from it. */
export type Registration = { [K in keyof Registrar]: { kind: K; args: Parameters<Registrar[K]> } }[keyof Registrar];

const KINDS = [
  'webcommand',
  'wrapwebcommand',
  'revsetpredicate',
  'webroute',
  'addtopage',
  'wrapfiles',
  'afterpush',
  'capabilities',
  'setting',
  'requirement',
  'template',
  'staticfiles',
] as const satisfies readonly (keyof Registrar)[];

export function recordingRegistrar(into: Registration[]): Registrar {
  const methods = KINDS.map((kind) => [kind, (...args: unknown[]) => void into.push({ kind, args } as Registration)]);
  return Object.fromEntries(methods) as Registrar;
}
