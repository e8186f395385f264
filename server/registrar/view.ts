import type { Feed } from '../render/feed.js';
import type { Response } from '../http/message.js';
import type { Web } from '../app/context.js';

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
export interface View<T = unknown> {
  readonly view: string;
  data: T;
  status?: number;
  /** Further fields for the JSON style, for a wrapper to add. */
  extra?: Record<string, unknown>;
  styles?: Styles<T>;
}

export type Result = View | Response;

export function isView(result: Result): result is View {
  return 'view' in result;
}

/** Returns the function that makes views of one kind. */
export function defineView<T>(view: string, styles: Styles<T>): (data: T) => View<T> {
  return (data) => ({ view, data, styles });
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
