import type { Response } from '../http/message.js';
import type { Feed } from './feed.js';
import type { Web } from './web.js';

/** How a view's data becomes each style. A style that is missing gets a 404, but for the defaults. */
export interface Styles<T, Context = Web> {
  /** What the template of the view's name gets as `it`. By default, the data. */
  html?(data: T, web: Context): object;
  /** What is sent as JSON. By default, the data. */
  json?(data: T, web: Context): unknown;
  raw?(data: T, web: Context): Iterable<string | Uint8Array>;
  /** For both Atom and RSS. */
  feed?(data: T, web: Context): Feed;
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
  styles?: Styles<T>;
}

export type Result = View | Response;

/** The data of each built-in view, by its name. The commands fill this in. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface ViewData {}

/** The names of the views that each built-in command can return. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface CommandViews {}

type NamedView<Name> = Name extends keyof ViewData ? View<ViewData[Name], Name> : View;

/** What a command returns: one of its views, or a response that another wrapper has put in its place. */
export type ResultOf<Command extends string> = Command extends keyof CommandViews
  ? NamedView<CommandViews[Command]> | Response
  : Result;

/**
 * Whether a result is a view, or the view of some name, whose data then has its type.
 *
 * @example if (isView(result, 'archive')) result.data.name = 'release';
 */
export function isView<R extends Result>(result: R): result is Extract<R, { view: string }>;
export function isView<Name extends keyof ViewData>(result: Result, name: Name): result is View<ViewData[Name], Name>;
export function isView<R extends Result>(result: R, name: string): boolean;
export function isView(result: Result, name?: string): boolean {
  return 'view' in result && (name === undefined || result.view === name);
}

/** Returns the function that makes views of one kind. */
export function defineView<T, Context = Web>(view: string, styles: Styles<T, Context>): (data: T) => View<T> {
  return (data) => ({ view, data, styles: styles as Styles<T> });
}

export const DATA_STYLES = ['json', 'raw', 'atom', 'rss'] as const;
export type Style = 'html' | (typeof DATA_STYLES)[number];

const HTML_STYLES = ['html', 'paper', 'gitweb', 'monoblue', 'coal', 'spartan'];

/** The first name that is a style wins; hgweb's looks all mean ours. */
export function chooseStyle(...names: (string | undefined)[]): Style {
  for (const name of names) {
    const style = HTML_STYLES.includes(name ?? '') ? 'html' : DATA_STYLES.find((known) => known === name);
    if (style) return style;
  }
  return 'html';
}
