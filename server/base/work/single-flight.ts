interface Flight<T> {
  readonly result: Promise<T>;
  /** That of the caller who started it. */
  readonly signal: AbortSignal | undefined;
}

/** Lets concurrent callers with the same key share one computation. Nothing is remembered once it has ended. */
export class SingleFlight<T> {
  private readonly flights = new Map<string, Flight<T>>();

  /** Calls `compute`, unless a call with this key is under way. Every caller gets the result, or the failure. */
  run(key: string, compute: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const known = this.flights.get(key);
    if (known) return known.result;
    const result = compute().finally(() => this.flights.delete(key));
    this.flights.set(key, { result, signal });
    return result;
  }

  /**
   * As `run`, for a computation that `signal` cancels. The caller who computes gets the result as `own`, and the others
   * as `shared`. If that caller leaves, the next takes over. After any other failure, the others get nothing.
   */
  async share(key: string, compute: () => Promise<T>, signal?: AbortSignal): Promise<{ own?: T; shared?: T }> {
    for (let flight = this.flights.get(key); flight; flight = this.flights.get(key)) {
      const shared = await flight.result.catch(() => undefined);
      if (shared !== undefined || !flight.signal?.aborted) return { shared };
      signal?.throwIfAborted();
    }
    return { own: await this.run(key, compute, signal) };
  }
}
