import { HgwebError } from '../base/errors.js';
import { tookTooLong } from '../base/work/interrupt.js';
import { attribute, isOurs, type Owner } from './attribution.js';
import type { Web } from './web.js';

/*
 * An extension may wait for something that never comes, such as a build server's reply. Each call into one therefore
 * has a timeout. That cannot stop a loop which never waits: the worker pool does, by ending the thread.
 */

/** Stops a call's clock until some work of ours has settled. That has limits of its own, and a push may rightly be long. */
export type Pause = <T>(work: Promise<T>) => Promise<T>;

export interface ExtensionCall {
  readonly owner: Owner;
  /** Names it in the log: `the command "hello"`. */
  readonly what: string;
  /** The clock starts anew after each pause. */
  readonly seconds: number;
}

class TimedOut extends HgwebError {
  readonly problem: string;

  constructor({ owner, what, seconds }: ExtensionCall) {
    const problem = `${what} did not finish in ${seconds} s`;
    super('interrupted', tookTooLong().message, `extension ${owner.name}: ${problem}`);
    this.problem = problem;
    this.because('deadline', owner.name);
    attribute(this, owner);
  }
}

/** What took too long, if an error is such a timeout. */
export const timeoutIn = (error: unknown): string | undefined =>
  error instanceof TimedOut ? error.problem : undefined;

/** What `run` gives. If that is a promise, it rejects when the time is over. Our own code gets no timer. */
export function withTimeout<R>(call: ExtensionCall, run: (pause: Pause) => R): R {
  if (isOurs(call.owner)) return run((work) => work);
  let pauses = 0;
  let timer: NodeJS.Timeout | undefined;
  let giveUp: (() => void) | undefined;
  const restart = (): void => {
    clearTimeout(timer);
    if (giveUp && pauses === 0) timer = setTimeout(giveUp, call.seconds * 1000);
  };
  const result = run((work) => {
    pauses++;
    restart();
    return work.finally(() => {
      pauses--;
      restart();
    });
  });
  if (!(result instanceof Promise)) return result;
  const late = new Promise<never>((_, reject) => (giveUp = () => reject(new TimedOut(call))));
  restart();
  return Promise.race([result, late]).finally(() => {
    giveUp = undefined;
    restart();
  }) as R;
}

/** The same function, with a timeout. */
export function timed<A extends unknown[], R>(call: ExtensionCall, run: (...args: A) => R): (...args: A) => R {
  if (isOurs(call.owner)) return run;
  return (...args) => withTimeout(call, () => run(...args));
}

/** As `timed`, for a wrapper. Its wait for what it wraps does not count. */
export function timedWrapper<W, R>(
  call: ExtensionCall,
  wrapper: (orig: (web: W) => Promise<R>, web: W) => Promise<R>,
): typeof wrapper {
  if (isOurs(call.owner)) return wrapper;
  return (orig, web) => withTimeout(call, (pause) => wrapper((given) => pause(orig(given)), web));
}

/** As `timed`, for a function that may read an upload. Its wait for the client does not count. */
export function timedReceiver<A extends unknown[], R>(
  call: ExtensionCall,
  run: (web: Web, ...args: A) => R,
): typeof run {
  if (isOurs(call.owner)) return run;
  return (web, ...args) => withTimeout(call, (pause) => run(web.receivingThrough(pause), ...args));
}
