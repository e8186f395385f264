import type { SettingType } from '../config/settings.js';
import type { Params } from '../http/url.js';
import type { Style } from './style.js';

/* What is declared along with a registration. */

export const PERMISSIONS = ['read', 'pull', 'push'] as const;
export type Permission = (typeof PERMISSIONS)[number];

export const PLACES = ['head', 'nav', 'search', 'actions', 'before', 'after', 'foot'] as const;
export type Place = (typeof PLACES)[number];

/** For what lies outside any repository. */
export interface OnSite {
  readonly site: true;
}

/** A JSON Schema of draft 2020-12, with no `$ref`. One that has a `title` becomes a named type in the description. */
export type JsonSchema = Readonly<Record<string, unknown>>;

export interface CommandOptions {
  readonly aliases?: readonly string[];
  /** What follows the name in a URL, for the help: "/{revision}/{path}". */
  readonly usage?: string;
  /** The first sentence is the summary. */
  readonly doc?: string;
  /** The schema of its JSON. With this, `/.hg/openapi.json` describes the command. */
  readonly json?: JsonSchema;
  /** The schema of each query parameter, with a `description`, for the same document. */
  readonly parameters?: Readonly<Record<string, JsonSchema>>;
  /** A costly request waits in its own lane, and may be kept for users who log in. */
  readonly costly?: boolean | ((params: Params) => boolean);
  /** @internal The command that it hands over to, where the URL alone decides that. Guards then hear of it before any work. */
  readonly runs?: (params: Params, style: Style) => string | undefined;
  /** It is never quick, so it is not tried on the main thread. Only the shipped extensions' commands ever are. */
  readonly long?: boolean;
  /** @internal The revision in a `node` parameter that holds more. */
  readonly revision?: (node: string) => string;
}

export interface WireOptions {
  /** The names of its arguments, with a question mark after those that may be left out: "key depth?". */
  readonly args?: string;
  readonly permission: 'pull' | 'push';
  /** @internal What a built-in one gives: short facts or history, which may be kept, or the bundle that reports a push. */
  readonly gives?: 'facts' | 'history' | 'report';
}

export interface RouteOptions {
  readonly method: string;
  /** Matched against the whole decoded path below the repository, which has no leading slash. */
  readonly path: string | RegExp;
  /** Parameters that the request must have: "go-get=1". */
  readonly query?: string;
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
