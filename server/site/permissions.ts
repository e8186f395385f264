import { HgwebError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import type { Request } from '../http/message.js';
import { PERMISSIONS, type Permission } from '../registrar/options.js';

function allows(list: readonly string[], user: string | undefined): boolean {
  return (list.length === 1 && list[0] === '*') || (user !== undefined && list.includes(user));
}

/** hgweb takes `*` as everyone only if it stands alone; in a list that denies, we always do. */
function denies(list: readonly string[], user: string | undefined): boolean {
  return list.length > 0 && (user === undefined || list.includes('*') || list.includes(user));
}

export function mayRead(config: Config, user: string | undefined): boolean {
  const allowed = config.get('web.allow_read');
  return !denies(config.get('web.deny_read'), user) && (allowed.length === 0 || allows(allowed, user));
}

export function mayPush(config: Config, user: string | undefined): boolean {
  return !denies(config.get('web.deny_push'), user) && allows(config.get('web.allow-push'), user);
}

export function demandRead(config: Config, user: string | undefined): void {
  if (!mayRead(config, user)) throw new HgwebError('unauthorized', 'read not authorized');
}

/** Throws unless the request has a permission. The messages are what `hg` users know from hgweb. */
export function demand(permission: Permission, config: Config, request: Request): void {
  // Plain JavaScript has no compiler, and a misspelt permission must not let everyone through.
  if (!PERMISSIONS.includes(permission))
    throw new TypeError(`"${permission}" is not a permission; use read, pull or push`);
  const { user } = request;
  demandRead(config, user);
  if (permission === 'pull' && !config.get('web.allow-pull'))
    throw new HgwebError('unauthorized', 'pull not authorized');
  if (permission !== 'push') return;
  if (config.get('web.push_ssl') && !request.secure) throw new HgwebError('forbidden', 'ssl required');
  if (!mayPush(config, user)) throw new HgwebError('unauthorized', 'push not authorized');
}
