import { explain } from '../base/errors.js';
import { IS_WINDOWS } from '../base/system/environment.js';
import type { Logs } from '../host/monitoring/logs.js';
import type { RunningServer } from '../host/server.js';
import { ROLLBACK_MS } from '../mercurial/signals.js';
import type { SiteSpec } from '../site/site-spec.js';
import { onSignal } from './early-signals.js';

/** Beyond the time for requests and for Mercurial to roll back, closing the logs and the threads gets this. */
const CLOSING_MS = 2000;

/** On Windows, SIGHUP says that the console is closing, and SIGBREAK is Ctrl+Break. */
const STOPPING = ['SIGTERM', 'SIGINT', ...(IS_WINDOWS ? ['SIGHUP', 'SIGBREAK'] : [])];

/** Reopens the logs on SIGUSR1, as nginx and gunicorn do. */
export function reopenOnSignal(logs: Logs): void {
  onSignal('SIGUSR1', () => logs.reopen());
}

/** Reloads on SIGHUP, one at a time. */
export function reloadOnSignal(server: RunningServer, logs: Logs, readSpec: () => Promise<SiteSpec>): void {
  /** Returns whether it succeeded. */
  const renew = async (what: string, work: () => unknown): Promise<boolean> => {
    try {
      await work();
      return true;
    } catch (error) {
      logs.log('error', `the old ${what} stays, because ${explain(error)}`);
      return false;
    }
  };
  const reload = async (): Promise<void> => {
    logs.reopen();
    const hasConfiguration = await renew('configuration', async () => server.host.reload(await readSpec()));
    if (hasConfiguration) logs.log('info', 'the configuration was reloaded');
    // A renewal must not wait for some other mistake to be fixed.
    const hasCertificate = await renew('certificate', () => server.renewCertificate());
    server.host.metrics?.countReload(hasConfiguration && hasCertificate);
  };
  let reloading = Promise.resolve();
  onSignal('SIGHUP', () => void (reloading = reloading.then(reload)));
}

/** Stops on SIGTERM or SIGINT, within the stated time whatever fails. A second SIGINT waits for no request. */
export function stopOnSignal(server: RunningServer, logs: Logs, tidyUp: () => void): void {
  /** `process.exit` waits for a thread that is stuck in a system call, such as a write to a full pipe. */
  const endWithin = (ms: number): unknown =>
    setTimeout(() => {
      tidyUp();
      process.kill(process.pid, 'SIGKILL');
    }, ms);
  const finish = async (settled: Promise<void>, code: number): Promise<void> => {
    await settled.catch((error: unknown) => logs.log('error', explain(error)));
    endWithin(CLOSING_MS);
    await logs.close();
    process.exit(code);
  };
  let stopping = false;
  for (const signal of STOPPING) {
    process.on(signal, () => {
      if (stopping && signal === 'SIGINT') void finish(server.host.runtime.processes.stop(0), 1);
      if (stopping) return;
      stopping = true;
      endWithin(server.host.site.config.get('web.stop-timeout') * 1000 + ROLLBACK_MS + CLOSING_MS);
      void finish(server.drain(), 0);
    });
  }
}
