/** The source of time for cache lifetimes, queue timeouts and other timers. Tests pass one that they can move. */
export interface Clock {
  /** Milliseconds since an arbitrary start. */
  now(): number;
  /** Sets a timer that does not keep the process alive. Returns a function that cancels it. */
  after(ms: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  after(ms, callback) {
    const timer = setTimeout(callback, ms).unref();
    return () => clearTimeout(timer);
  },
};
