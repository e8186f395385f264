import { HgwebError } from '../base/errors.js';
import type { Asked, GroupList, Guard, OwnResponse } from '../registrar/registrar.js';
import { Table } from '../registrar/table.js';
import type { Web } from '../registrar/web.js';
import type { Route } from './exchange.js';

const refusal = (): HgwebError => new HgwebError('forbidden', 'access is refused');

/** The answer of the first guard that has one of its own. It throws if one refuses, or fails. */
export async function askGuards(guards: readonly Guard[], web: Web, asked: Asked): Promise<OwnResponse | undefined> {
  for (const guard of guards) {
    const verdict = await guard(web, asked);
    if (verdict === false) throw refusal();
    if (typeof verdict === 'object') return verdict;
  }
  return undefined;
}

/** For what is only a part of another answer, which a guard's own cannot replace. */
export async function passGuards(guards: readonly Guard[], web: Web, asked: Asked): Promise<void> {
  if (await askGuards(guards, web, asked)) throw refusal();
}

/** The groups that any extension puts the user in. They are asked about an anonymous one too, so that they can refuse. */
export async function askGroups(lists: readonly GroupList[], web: Web): Promise<string[]> {
  const groups: string[] = [];
  for (const list of lists) groups.push(...(await list(web)).map((name) => name.replace(/^@/, '')));
  return groups;
}

/** The route's command, and those that it will run in turn as far as the URL tells. */
export function commandsOf({ command, params, style }: Route, { commands }: Table): string[] {
  const from = (name: string | undefined): string[] =>
    name === undefined ? [] : [name, ...from(commands.get(name)?.runs?.(params, style) || undefined)];
  return from(command);
}
