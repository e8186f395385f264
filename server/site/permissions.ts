import { HgwebError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { SETTINGS } from '../config/settings.js';
import type { Request } from '../http/message.js';
import { PERMISSIONS, type Permission } from '../registrar/options.js';

type Principal = Pick<Request, 'user' | 'groups'>;

const READ_RULES = ['web.allow_read', 'web.deny_read'] as const;
const HIDDEN_RULE = 'experimental.server.allow-hidden-access';
const RULES = [...READ_RULES, 'web.allow-push', 'web.deny_push', HIDDEN_RULE] as const;

const isGroup = (name: string): boolean => name.startsWith('@');

export function namesGroups(config: Config, rules: readonly (typeof RULES)[number][] = RULES): boolean {
  return rules.some((rule) => config.get(rule).some(isGroup));
}

/** For a repository in which no extension says who is in a group. */
export function groupWarnings(config: Config): string[] {
  return RULES.flatMap((rule) => {
    const groups = config.get(rule).filter(isGroup).join(', ');
    if (!groups) return [];
    const source = config.itemFor(rule, SETTINGS[rule])?.source;
    return `${source}: ${rule} takes ${groups} for a user's name; for groups, add "groups =" to [extensions]`;
  });
}

/** The rules that keep out everyone who is not logged in. A list that denies does so whomever it names. */
export function rulesNeedingLogin(config: Config): string[] {
  const namesUsers = (rule: (typeof RULES)[number]): boolean => config.get(rule).some((name) => name !== '*');
  const matters = (rule: string): boolean => rule !== 'web.deny_push' || config.get('web.allow-push').length > 0;
  return [
    ...RULES.filter(matters).filter(namesUsers),
    ...(config.get('web.login-for-costly') ? ['web.login-for-costly'] : []),
  ];
}

/** Where there are groups, nobody gets into one by calling themselves after it. */
function holds(list: readonly string[], { user, groups }: Principal): boolean {
  if (user === undefined) return false;
  return list.some((name) => (groups && isGroup(name) ? groups.includes(name.slice(1)) : name === user));
}

function allows(list: readonly string[], principal: Principal): boolean {
  return (list.length === 1 && list[0] === '*') || holds(list, principal);
}

/** hgweb takes `*` as everyone only if it stands alone; in a list that denies, we always do. */
function denies(list: readonly string[], principal: Principal): boolean {
  const { user } = principal;
  return list.length > 0 && (user === undefined || list.includes('*') || list.includes(user) || holds(list, principal));
}

export function mayRead(config: Config, principal: Principal): boolean {
  const allowed = config.get('web.allow_read');
  return !denies(config.get('web.deny_read'), principal) && (allowed.length === 0 || allows(allowed, principal));
}

export function mayPush(config: Config, principal: Principal): boolean {
  return !denies(config.get('web.deny_push'), principal) && allows(config.get('web.allow-push'), principal);
}

/** Whether there may be someone who may push. */
export function acceptsPushes(config: Config): boolean {
  return config.get('web.allow-push').length > 0 && !config.get('web.deny_push').includes('*');
}

export function maySeeHidden(config: Config, principal: Principal): boolean {
  return allows(config.get(HIDDEN_RULE), principal);
}

/** What a user is told of a repository that cannot be served. Why is for those who could otherwise read it. */
export function refusalFor(cause: HgwebError, config: Config, user: string | undefined): HgwebError {
  // Its extensions are not at hand to say who is in a group.
  if (user !== undefined && namesGroups(config, READ_RULES))
    return new HgwebError('refused', "this repository cannot be served; the server's log says why");
  demandRead(config, { user });
  return cause;
}

function demandRead(config: Config, principal: Principal): void {
  if (!mayRead(config, principal)) throw new HgwebError('unauthorized', 'read not authorized');
}

/** Throws unless the request has a permission. The messages are what `hg` users know from hgweb. */
export function demand(permission: Permission, config: Config, request: Request): void {
  // Plain JavaScript has no compiler, and a misspelt permission must not let everyone through.
  if (!PERMISSIONS.includes(permission))
    throw new TypeError(`"${permission}" is not a permission; use read, pull or push`);
  demandRead(config, request);
  if (permission === 'pull' && !config.get('web.allow-pull'))
    throw new HgwebError('unauthorized', 'pull not authorized').because('not-permitted');
  if (permission !== 'push') return;
  if (config.get('web.push_ssl') && !request.secure)
    throw new HgwebError('forbidden', 'ssl required').because('https-required');
  if (mayPush(config, request)) return;
  const error = new HgwebError('unauthorized', 'push not authorized');
  // If nobody may push, a login would not help.
  throw config.get('web.allow-push').length === 0 ? error.because('not-permitted') : error;
}
