import { constants, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Log } from '../../base/log.js';
import type { Config } from '../../config/config.js';
import { UNIX } from './addresses.js';

/** Other users need search permission on every folder of the path. */
function anyoneMayEnter(folder: string): boolean {
  if (!(statSync(folder).mode & constants.S_IXOTH)) return false;
  const parent = dirname(folder);
  return parent === folder || anyoneMayEnter(parent);
}

/** An abstract socket, which systemd may pass us, has no permissions at all. */
function anyoneMayConnect(socket: string): boolean {
  if (socket.startsWith('@')) return true;
  try {
    return (statSync(socket).mode & constants.S_IWOTH) !== 0 && anyoneMayEnter(realpathSync(dirname(socket)));
  } catch {
    return false; // Even this process cannot enter the socket's folder.
  }
}

/** Warns if every local user can do what only the proxy should: name a user over our socket. */
export function warnOfOpenSocket(socket: string, config: Config, log: Log): void {
  const header = config.get('web.user-header');
  if (!header || !config.get('web.trusted-proxies').includes(UNIX) || !anyoneMayConnect(socket)) return;
  log(
    'warn',
    `every local user can connect to ${socket}, and pose as any user with ${header}; ` +
      'keep the socket in a folder that only this server and the proxy can enter',
  );
}
