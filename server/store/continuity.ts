import type { Revlog } from './revlog.js';

/**
 * Tells whether what was made from a revlog holds for another that was opened at its place. A revlog's id says so too, but
 * is lost when it is closed, and what is costly should outlive that.
 */
export class Continuity {
  private id: number;
  private signatures: readonly string[];

  constructor(revlog: Revlog) {
    [this.id, this.signatures] = [revlog.id, revlog.signatures];
  }

  holdsFor(revlog: Revlog): boolean {
    if (revlog.id !== this.id) {
      if (revlog.signatures.join() !== this.signatures.join()) return false;
      revlog.relyOnAll();
      if (!revlog.isCurrent()) return false;
    }
    [this.id, this.signatures] = [revlog.id, revlog.signatures];
    return true;
  }
}
