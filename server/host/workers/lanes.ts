import { LANES, type Lane } from '../../app/exchange.js';

export function isCostlyLane(lane: Lane): boolean {
  return lane.endsWith('costly');
}

/** Waiting work in separate lines, which take turns, so that none can starve another. */
export class Lanes<T> {
  private readonly lines = LANES.map((): T[] => []);
  private turn = 0;

  get size(): number {
    return this.lines.reduce((sum, line) => sum + line.length, 0);
  }

  line(lane: Lane): T[] {
    return this.lines[LANES.indexOf(lane)];
  }

  some(fits: (item: T) => boolean): boolean {
    return this.lines.some((line) => line.some(fits));
  }

  /** The first item that passes a test, from the next lane that has one. */
  take(fits: (item: T) => boolean): T | undefined {
    for (let i = 1; i <= LANES.length; i++) {
      const index = (this.turn + i) % LANES.length;
      const at = this.lines[index].findIndex(fits);
      if (at < 0) continue;
      this.turn = index;
      return this.lines[index].splice(at, 1)[0];
    }
    return undefined;
  }

  remove(lane: Lane, item: T): void {
    const line = this.line(lane);
    const at = line.indexOf(item);
    if (at >= 0) line.splice(at, 1);
  }
}
