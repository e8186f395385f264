/** Who made a registration: an extension, or the server itself. */
export interface Owner {
  readonly name: string;
  readonly builtIn?: boolean;
  /** It comes with this package, and so keeps to checkpoints. */
  readonly shipped?: boolean;
  readonly testedwith?: string;
  readonly buglink?: string;
}

const culprits = new WeakMap<object, Owner>();

/** The owner of the innermost registered function that an error passed through. */
export function culpritOf(error: unknown): Owner | undefined {
  return error instanceof Object ? culprits.get(error) : undefined;
}

export function blame(error: unknown, owner: Owner): Error {
  const thrown = error instanceof Error ? error : new Error(String(error));
  if (!culprits.has(thrown)) culprits.set(thrown, owner);
  return thrown;
}

/** The same function, whose failures are known to be its owner's. */
export function blaming<A extends unknown[], R>(owner: Owner, run: (...args: A) => R): (...args: A) => R {
  if (typeof run !== 'function') throw new Error('it registers something that is not a function');
  const rethrow = (error: unknown): never => {
    throw blame(error, owner);
  };
  return (...args) => {
    try {
      const result = run(...args);
      return result instanceof Promise ? (result.catch(rethrow) as R) : result;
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

/** As `blaming`, for a function that must answer a request. `what` names it for the log. */
export function answering<A extends unknown[], R extends object | string>(
  owner: Owner,
  what: string,
  run: (...args: A) => R | Promise<R>,
  { expected, faultOf }: Expectation = PAGE,
): (...args: A) => Promise<R> {
  const checked = blaming(owner, run);
  return async (...args) => {
    const result = await checked(...args);
    const fault = faultOf(result);
    if (fault) throw blame(new Error(`${what} returned ${fault}; expected ${expected}`), owner);
    if (!owner.builtIn && typeof result === 'object' && !makers.has(result)) makers.set(result, owner);
    return result;
  };
}

/** An error that was not thrown has a status too, and so has what `fetch` gives. Neither is a plain object. */
function isVerdict(verdict: unknown): boolean {
  if (verdict === undefined || typeof verdict === 'boolean') return true;
  return !faultOf(verdict) && Object.getPrototypeOf(verdict) === Object.prototype && !('view' in (verdict as object));
}

/** As `blaming`, for a guard. */
export function judging<A extends unknown[], R>(
  owner: Owner,
  run: (...args: A) => R | Promise<R>,
): (...args: A) => R | Promise<R> {
  const guard = blaming(owner, run);
  const checked = (verdict: R): R => {
    if (isVerdict(verdict)) return verdict;
    const given = faultOf(verdict) ?? 'an object of another kind';
    const expected = 'expected it to throw, or to return true, false, nothing or a response, { status, headers, body }';
    throw blame(new TypeError(`a guard returned ${verdict === null ? 'null' : given}; ${expected}`), owner);
  };
  return (...args) => {
    const verdict = guard(...args);
    return verdict instanceof Promise ? verdict.then(checked) : checked(verdict);
  };
}
