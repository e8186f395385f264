import { fork } from 'node:child_process';

const MARK = 'HGWEB_DAEMON';
/** The same arguments are given again, and `--cwd` may be among them. */
const STARTED_IN = process.cwd();

/** What the server in the background has to say to the terminal that it was started from. */
interface StartReport {
  readonly output?: string;
  readonly error?: string;
}

export function isDaemon(): boolean {
  return process.env[MARK] === '1' && process.send !== undefined;
}

export function tellStarter(report: StartReport): Promise<void> {
  if (!isDaemon() || !process.connected) return Promise.resolve();
  return new Promise((resolve) => process.send?.(report, () => resolve()));
}

/** Runs this command again in the background, and returns its exit code once it listens or fails. */
export function startDaemon(): Promise<number> {
  const child = fork(process.argv[1], process.argv.slice(2), {
    cwd: STARTED_IN,
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    env: { ...process.env, [MARK]: '1' },
  });
  return new Promise((resolve) => {
    child.once('message', ({ output = '', error = '' }: StartReport) => {
      process.stdout.write(output);
      process.stderr.write(error);
      resolve(error ? 1 : 0);
      if (child.connected) child.disconnect();
      child.unref();
    });
    child.once('close', () => resolve(1));
  });
}
