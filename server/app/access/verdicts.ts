import { HgwebError } from '../../base/errors.js';
import { Patience } from '../../base/work/patience.js';
import type { Asked, GroupList, Guard, OwnResponse } from '../../registrar/registrar.js';
import type { Web } from '../../registrar/web.js';

/** What an extension has said of access. If it does not say by the deadline, this rejects. */
function inTime<T>(verdict: T | Promise<T>, web: Web): T | Promise<T> {
  return verdict instanceof Promise ? new Patience(web.config.get('web.deadline') * 1000).bound(verdict) : verdict;
}

const refusal = (): HgwebError => new HgwebError('forbidden', 'access is refused');

/** The answer of the first guard that has one of its own. It throws if one refuses, or leaves any doubt. */
export async function askGuards(guards: readonly Guard[], web: Web, asked: Asked): Promise<OwnResponse | undefined> {
  for (const guard of guards) {
    const verdict = await inTime(guard(web, asked), web);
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
  for (const list of lists) {
    const given: unknown = await inTime(list(web), web);
    if (!Array.isArray(given) || !given.every((name) => typeof name === 'string'))
      throw new TypeError('the function given to usergroups must return a list of names');
    groups.push(...given.map((name) => name.replace(/^@/, '')));
  }
  return groups;
}
