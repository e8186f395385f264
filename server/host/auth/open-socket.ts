import { constants, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Log } from '../../base/log.js';
import type { Config } from '../../config/config.js';
import { UNIX } from './addresses.js';

/** One closed folder anywhere on the way keeps others out. */
function anyoneMayEnter(folder: string): boolean {
  if (!(statSync(folder).mode & constants.S_IXOTH)) return false;
  const parent = dirname(folder);
  return parent === folder || anyoneMayEnter(parent);
}

/** Warns if every local user can do what only the proxy should: name a user over our socket. */
export function warnOfOpenSocket(config: Config, log: Log): void {
  const socket = config.get('web.socket');
  const header = config.get('web.user-header');
  if (!socket || !header || !config.get('web.trusted-proxies').includes(UNIX)) return;
  const folder = realpathSync(dirname(socket));
  if (!anyoneMayEnter(folder)) return;
  log(
    'warn',
    `every local user can connect to ${socket}, and pose as any user with ${header}; ` +
      'keep web.socket in a folder that only this server and the proxy can enter',
  );
}
