import type { Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Repo } from '../core/model.js';

/** An ordered set of shown revs. It is lazy, so a page of results costs only what it shows. */
export class Revs implements Iterable<Rev> {
  private constructor(
    readonly has: (rev: Rev) => boolean,
    private readonly run: (backwards: boolean) => Iterable<Rev>,
  ) {}

  /** The shown revs that pass a test, oldest first. */
  static where(repo: Repo, test: (rev: Rev) => boolean): Revs {
    const has = (rev: Rev): boolean => rev >= 0 && repo.has(rev) && test(rev);
    return new Revs(has, function* (backwards) {
      for (let i = 0; i <= repo.tipRev; i++) {
        checkpoint();
        const rev = backwards ? repo.tipRev - i : i;
        if (has(rev)) yield rev;
      }
    });
  }

  /** These revs in this order, without those that the view conceals. */
  static listed(repo: Repo, revs: Iterable<Rev>): Revs {
    const members = new Set<Rev>();
    for (const rev of revs) if (repo.has(rev)) members.add(rev);
    return new Revs(
      (rev) => members.has(rev),
      (backwards) => (backwards ? [...members].reverse() : members),
    );
  }

  static sorted(repo: Repo, revs: Iterable<Rev>): Revs {
    return Revs.listed(repo, Int32Array.from(revs).sort());
  }

  /** Each set in turn, without what an earlier one had. */
  static union(sets: Revs[]): Revs {
    const parts = sets.map((set, i) => set.filter((rev) => !sets.some((earlier, j) => j < i && earlier.has(rev))));
    return new Revs(
      (rev) => sets.some((set) => set.has(rev)),
      function* (backwards) {
        for (const part of backwards ? parts.toReversed() : parts) yield* part.run(backwards);
      },
    );
  }

  [Symbol.iterator](): Iterator<Rev> {
    return this.run(false)[Symbol.iterator]();
  }

  filter(test: (rev: Rev) => boolean): Revs {
    const { has, run } = this;
    return new Revs(
      (rev) => has(rev) && test(rev),
      function* (backwards) {
        for (const rev of run(backwards)) {
          checkpoint();
          if (test(rev)) yield rev;
        }
      },
    );
  }

  reversed(): Revs {
    return new Revs(this.has, (backwards) => this.run(!backwards));
  }
}

/** Up to `count` items, after passing over `skip`. It asks for no more than that. */
export function take<T>(items: Iterable<T>, count: number, skip = 0): T[] {
  const taken: T[] = [];
  if (count <= 0) return taken;
  for (const item of items) if (skip-- <= 0 && taken.push(item) === count) break;
  return taken;
}
