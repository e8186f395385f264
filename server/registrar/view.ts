import type { Response } from '../http/message.js';
import type { Result, Styles, View, Web } from './web.js';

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
