import { execFile } from 'node:child_process';
import { fstatSync, readFileSync } from 'node:fs';
import { explain, HgwebError } from '../base/errors.js';
import type { Log } from '../base/log.js';

/* What systemd offers a service: sd_listen_fds(3) and sd_notify(3). */

const FIRST_DESCRIPTOR = 3;
const NOTIFY_MS = 10_000;

export interface ServiceManager {
  /** The descriptor of a socket that systemd listens on for us, and keeps open while we restart. */
  readonly socket: number | undefined;
  /** Tells systemd that the server is answering requests. */
  ready(log: Log): void;
}

/** Node cannot send a datagram to a Unix socket, so systemd's own program does. */
function notify(NOTIFY_SOCKET: string, log: Log): void {
  const options = { env: { ...process.env, NOTIFY_SOCKET }, timeout: NOTIFY_MS };
  execFile('systemd-notify', ['--ready'], options, (error) => {
    if (error) log('error', `the service manager could not be told that we are ready: ${explain(error).trim()}`);
  });
}

/** Removes systemd's variables from the environment, so that Mercurial's hooks do not inherit them. */
export function takeServiceManager(): ServiceManager {
  const { LISTEN_PID, LISTEN_FDS, NOTIFY_SOCKET } = process.env;
  for (const name of ['LISTEN_PID', 'LISTEN_FDS', 'LISTEN_FDNAMES', 'NOTIFY_SOCKET']) delete process.env[name];
  const count = LISTEN_PID === `${process.pid}` ? Number(LISTEN_FDS) : 0;
  if (count > 1)
    throw new HgwebError('bad-config', `systemd has passed ${count} sockets; give the socket unit one ListenStream`);
  return {
    socket: count === 1 ? FIRST_DESCRIPTOR : undefined,
    ready: (log) => NOTIFY_SOCKET && notify(NOTIFY_SOCKET, log),
  };
}

/** The path of an inherited Unix socket, which Node does not report. A row of the table ends with inode and path. */
export function pathOfSocket(descriptor: number): string | undefined {
  try {
    const row = new RegExp(`^(?:\\S+ +){6}${fstatSync(descriptor).ino} (.+)$`, 'm');
    return row.exec(readFileSync('/proc/net/unix', 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}
