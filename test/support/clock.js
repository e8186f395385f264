/** A clock that follows the real one, and that a test can move ahead. Its timers fire only then. */
export class MovableClock {
  #offset = 0;
  #timers = new Set();

  now() {
    return performance.now() + this.#offset;
  }

  after(ms, callback) {
    const timer = { due: this.now() + ms, callback };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  advance(ms) {
    this.#offset += ms;
    const due = [...this.#timers].filter((timer) => timer.due <= this.now()).sort((a, b) => a.due - b.due);
    for (const timer of due) if (this.#timers.delete(timer)) timer.callback();
  }
}
