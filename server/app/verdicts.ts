import { HgwebError } from '../base/errors.js';
import type { Asked, GroupList, Guard, OwnResponse } from '../registrar/registrar.js';
import { Table } from '../registrar/table.js';
import type { Web } from '../registrar/web.js';
import type { Exchange, Route } from './exchange.js';

/** Returns the first guard's own response, if a guard has one. Throws if a guard rejects the request or fails. */
export async function askGuards<W, A>(
  guards: readonly ((web: W, asked: A) => ReturnType<Guard>)[],
  web: W,
  asked: A,
): Promise<OwnResponse | undefined> {
  for (const guard of guards) {
    const verdict = await guard(web, asked);
    if (typeof verdict === 'object') return verdict;
  }
  return undefined;
}

/** For a part of a larger answer. A guard's own response cannot replace a part, so it counts as a rejection. */
export async function passGuards(guards: readonly Guard[], web: Web, asked: Asked): Promise<void> {
  if (await askGuards(guards, web, asked)) throw new HgwebError('forbidden', 'access is refused');
}

/** The user's groups from all extensions. They are called for an anonymous user too, so that they can reject it. */
export async function askGroups(lists: readonly GroupList[], web: Web): Promise<string[]> {
  const groups: string[] = [];
  for (const list of lists) groups.push(...(await list(web)).map((name) => name.replace(/^@/, '')));
  return groups;
}

/** The route's command, followed by the commands that it will delegate to, as far as the URL shows. */
export function commandsOf({ command, params, style }: Route, { commands }: Table): string[] {
  const from = (name: string | undefined): string[] =>
    name === undefined ? [] : [name, ...from(commands.get(name)?.runs?.(params, style) || undefined)];
  return from(command);
}

/** The command that will do a request's work, as far as the URL shows. */
export function finalCommandOf({ route, repository }: Pick<Exchange, 'route' | 'repository'>): string {
  return (repository && route.kind === 'command' && commandsOf(route, repository.table).at(-1)) || route.command;
}
