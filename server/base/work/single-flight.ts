interface Flight<T> {
  readonly result: Promise<T>;
  readonly controller: AbortController;
  waiting: number;
}

/** Lets concurrent callers with the same key share one computation. The result is not cached afterwards. */
export class SingleFlight<T> {
  private readonly flights = new Map<string, Flight<T>>();

  /** Calls `compute` only if no call with this key is under way. Its signal aborts when every caller's signal has. */
  async run(key: string, compute: (signal: AbortSignal) => Promise<T>, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    const flight = this.flights.get(key) ?? this.start(key, compute);
    const leave = (): void => {
      if (--flight.waiting > 0) return;
      this.end(key, flight);
      flight.controller.abort(signal?.reason);
    };
    flight.waiting++;
    signal?.addEventListener('abort', leave);
    try {
      return await flight.result;
    } finally {
      signal?.removeEventListener('abort', leave);
      this.end(key, flight);
    }
  }

  /** As `run`, but the first caller gets the result as `own`, and the others as `shared`. They do not share a failure. */
  async share(
    key: string,
    compute: (signal: AbortSignal) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<{ own?: T; shared?: T }> {
    if (!this.flights.has(key)) return { own: await this.run(key, compute, signal) };
    return { shared: await this.run(key, compute, signal).catch(() => undefined) };
  }

  private start(key: string, compute: (signal: AbortSignal) => Promise<T>): Flight<T> {
    const controller = new AbortController();
    const flight = { result: compute(controller.signal), controller, waiting: 0 };
    this.flights.set(key, flight);
    return flight;
  }

  private end(key: string, flight: Flight<T>): void {
    if (this.flights.get(key) === flight) this.flights.delete(key);
  }
}
