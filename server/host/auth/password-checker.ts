import { Worker } from 'node:worker_threads';
import { busy, HgwebError } from '../../base/errors.js';
import { packagePath } from '../../base/package.js';
import { systemClock, type Clock } from '../../base/system/clock.js';
import { Queue } from '../../base/work/queue.js';
import { LoginThrottle } from './login-throttle.js';

const MAX_WAITING = 32;
const tooMany = (): HgwebError => busy('login-queue-full', 'too many logins are being checked; try again');

/** Checks passwords against their hashes, one at a time. That is slow by design, so it has a thread of its own. */
export class PasswordChecker {
  private readonly queue: Queue<object>;
  private thread: Worker | undefined;
  private isBusy = false;
  /** It is here, and not with the password file, so that it outlives a reload. */
  readonly throttle: LoginThrottle;

  constructor(clock: Clock = systemClock) {
    this.queue = new Queue(clock, { full: tooMany, timeout: tooMany });
    this.throttle = new LoginThrottle(clock);
  }

  private start(): Worker {
    const thread = new Worker(packagePath('dist/server/host/auth/password-thread.js'), { execArgv: [] });
    thread.on('error', () => undefined).on('exit', () => (this.thread = undefined));
    return thread;
  }

  private ask(password: Buffer, hash: string): Promise<boolean> {
    const thread = (this.thread ??= this.start());
    return new Promise((resolve, reject) => {
      const onExit = (): void => reject(new HgwebError('busy', 'the login could not be checked; try again'));
      thread.once('exit', onExit).once('message', (matches: boolean) => {
        thread.off('exit', onExit).unref();
        resolve(matches);
      });
      thread.postMessage([new Uint8Array(password), hash]);
    });
  }

  async matches(password: Buffer, hash: string, network: string): Promise<boolean> {
    if (this.isBusy) await this.queue.wait({}, { client: network, limit: MAX_WAITING - 1 });
    this.isBusy = true;
    try {
      return await this.ask(password, hash);
    } finally {
      this.isBusy = this.queue.take() !== undefined;
    }
  }

  async close(): Promise<void> {
    await this.thread?.terminate();
  }
}
