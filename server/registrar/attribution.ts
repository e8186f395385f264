import { HgwebError } from '../base/errors.js';
import { framesOf, isOwnFrame, modulePath, type Frame } from '../base/stack.js';

/** Who made a registration: an extension, or the server itself. */
export interface Owner {
  readonly name: string;
  readonly builtIn?: boolean;
  /** It comes with this package, and so keeps to checkpoints. */
  readonly shipped?: boolean;
  /** The URL of its module. */
  readonly url?: string;
  readonly testedwith?: string;
  readonly buglink?: string;
}

export const isOurs = ({ builtIn, shipped }: Owner): boolean => !!(builtIn || shipped);

const owners = new WeakMap<object, Owner>();

/**
 * The owner of the innermost registered function that an error passed through. An extension also hands us functions
 * that it never registered, such as a tree's methods, and those are found by the top of the error's stack.
 */
export function ownerOfError(error: unknown, loaded: readonly Owner[]): Owner | undefined {
  if (!(error instanceof Error)) return undefined;
  const registered = owners.get(error);
  if (registered && !isOurs(registered)) return registered;
  const ownerOf = ({ file }: Frame): Owner | undefined => loaded.find(({ url }) => url && modulePath(url) === file);
  const top = framesOf(error).find((frame) => ownerOf(frame) ?? isOwnFrame(frame));
  return (top && ownerOf(top)) ?? registered;
}

export function attribute(error: unknown, owner: Owner): Error {
  const thrown = error instanceof Error ? error : new Error(String(error));
  if (!owners.has(thrown)) owners.set(thrown, owner);
  return thrown;
}

/** Hears which extension's code this thread enters, and with no owner that it has left it. */
let tracer: ((owner?: Owner) => void) | undefined;

/** For a worker, so that the log can name the extension if the thread has to be ended. */
export function traceCalls(given: typeof tracer): void {
  tracer = given;
}

/** The same function, whose failures are known to be its owner's. */
export function attributed<A extends unknown[], R>(owner: Owner, run: (...args: A) => R): (...args: A) => R {
  if (typeof run !== 'function') throw new Error('it registers something that is not a function');
  const rethrow = (error: unknown): never => {
    throw attribute(error, owner);
  };
  const isTraced = !isOurs(owner);
  return (...args) => {
    try {
      if (isTraced) tracer?.(owner);
      const result = run(...args);
      // An async function is not over yet.
      if (result instanceof Promise) return result.catch(rethrow) as R;
      if (isTraced) tracer?.();
      return result;
    } catch (error) {
      return rethrow(error);
    }
  };
}

const makers = new WeakMap<object, Owner>();

/** Who returned a result first, and so answers for a failure while it is rendered or streamed. */
export function makerOf(result: object): Owner | undefined {
  return makers.get(result);
}

/** Why a value is neither a view nor a response, if it is not. */
function faultOf(result: unknown): string | undefined {
  if (!(result instanceof Object)) return result === undefined || result === null ? 'nothing' : `a ${typeof result}`;
  if (result instanceof Error) return 'an error instead of throwing it';
  const { view, status } = result as { view?: unknown; status?: unknown };
  if (view === undefined && status === undefined) return 'an object with neither "view" nor "status"';
  const isStatus = typeof status === 'number' && Number.isInteger(status) && status >= 200 && status < 600;
  return status === undefined || isStatus ? undefined : `the status ${JSON.stringify(status)}`;
}

/** What a function must return. */
interface Expectation {
  readonly expected: string;
  readonly faultOf: (result: unknown) => string | undefined;
}

const PAGE: Expectation = { expected: 'a view, { view, data }, or a response, { status, headers, body }', faultOf };

export const REPLY: Expectation = {
  expected: 'text, or a response, { status, headers, body }',
  faultOf(answer) {
    if (typeof answer === 'string') return undefined;
    return faultOf(answer) ?? ('view' in (answer as object) ? 'a view' : undefined);
  },
};

/** As `attributed`, for a function that must answer a request. `what` names it for the log. */
export function answering<A extends unknown[], R extends object | string>(
  owner: Owner,
  what: string,
  run: (...args: A) => R | Promise<R>,
  { expected, faultOf }: Expectation = PAGE,
): (...args: A) => Promise<R> {
  const checked = attributed(owner, run);
  return async (...args) => {
    const result = await checked(...args);
    const fault = faultOf(result);
    if (fault) throw attribute(new Error(`${what} returned ${fault}; expected ${expected}`), owner);
    if (!owner.builtIn && typeof result === 'object' && !makers.has(result)) makers.set(result, owner);
    return result;
  };
}

/** An error that was not thrown has a status too, and so has what `fetch` gives. Neither is a plain object. */
function isVerdict(verdict: unknown): boolean {
  if (verdict === undefined || typeof verdict === 'boolean') return true;
  return !faultOf(verdict) && Object.getPrototypeOf(verdict) === Object.prototype && !('view' in (verdict as object));
}

/** As `attributed`, for a guard. It throws where the guard returns false, so that the log can name the extension. */
export function judging<A extends unknown[], R>(
  owner: Owner,
  run: (...args: A) => R | Promise<R>,
): (...args: A) => R | Promise<R> {
  const guard = attributed(owner, run);
  const checked = (verdict: R): R => {
    if (verdict === false) throw attribute(new HgwebError('forbidden', 'access is refused'), owner);
    const { status = 0 } = (verdict ?? {}) as { status?: number };
    if (isVerdict(verdict)) return status >= 400 ? { refusal: `extension:${owner.name}`, ...verdict } : verdict;
    const given = faultOf(verdict) ?? 'an object of another kind';
    const expected = 'expected it to throw, or to return true, false, nothing or a response, { status, headers, body }';
    throw attribute(new TypeError(`a guard returned ${verdict === null ? 'null' : given}; ${expected}`), owner);
  };
  return (...args) => {
    const verdict = guard(...args);
    return verdict instanceof Promise ? verdict.then(checked) : checked(verdict);
  };
}

/** As `attributed`, for a function that must give a list of strings. With a `fallback`, it may give nothing. */
export function listing<A extends unknown[]>(
  owner: Owner,
  what: string,
  run: (...args: A) => unknown,
  fallback?: readonly string[],
): (...args: A) => Promise<readonly string[]> {
  const list = attributed(owner, run);
  return async (...args) => {
    const given: unknown = (await list(...args)) ?? fallback;
    const items = given instanceof Object && Symbol.iterator in given ? [...(given as Iterable<unknown>)] : undefined;
    if (items?.every((item) => typeof item === 'string')) return items;
    throw attribute(new TypeError(`the function given to ${what} must return a list of strings`), owner);
  };
}

/** Throws unless a value is a user's name or nothing. A mistake such as `true` or an object must not log anyone in. */
export function checkedUser(given: unknown): string | undefined {
  if (given === undefined || given === null) return undefined;
  if (typeof given === 'string' && /^\P{Cc}+$/u.test(given)) return given;
  const what = typeof given === 'string' ? 'an empty name, or one with a control character' : `a ${typeof given}`;
  throw new TypeError(`expected a user's name or undefined, and got ${what}`);
}

/** As `attributed`, for a function that says who the user is. The log names the extension that refuses a request. */
export function identifying<R>(
  owner: Owner,
  run: (request: R) => unknown,
): (request: R) => Promise<string | undefined> {
  const identify = attributed(owner, run);
  return async (request) => {
    try {
      return checkedUser(await identify(request));
    } catch (error) {
      if (error instanceof HgwebError && error.status < 500) error.because('extension', owner.name);
      throw attribute(error, owner);
    }
  };
}
