import { RevCache } from '../base/memory/rev-cache.js';
import type { Rev } from '../base/text/bytes.js';
import type { Encoded } from '../html/markup.js';
import type { Repo } from '../repo/core/model.js';

const REVS_PER_BLOCK = 64;
/** Only this many of the newest changesets are cached. A longer history would evict everything else. */
const NEWEST = 16_384;
const STRING_OVERHEAD = 24;

const texts = new RevCache<Encoded>(REVS_PER_BLOCK, (text) => text.length + STRING_OVERHEAD);

/** Caches one template's output for each changeset, for one state of a repository at one URL. */
export class MarkupCache {
  private readonly owner: string;

  constructor(
    private readonly repo: Repo,
    name: string,
  ) {
    this.owner = `${repo.id}:${name}`;
  }

  ensure(rev: Rev, make: () => Encoded): Encoded {
    if (rev < Math.max(0, this.repo.dag.length - NEWEST)) return make();
    const known = texts.get(this.owner, rev);
    if (known !== undefined) return known;
    // Flatten the string: V8 holds the original as a rope, whose slices keep longer texts alive.
    return texts.add(this.owner, rev, Buffer.from(make(), 'latin1').toString('latin1'));
  }
}
