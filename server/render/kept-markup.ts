import type { Rev } from '../base/bytes.js';
import { Cache } from '../base/cache.js';
import type { Encoded } from '../html/markup.js';
import type { Repo } from '../repo/core/repo.js';

const REVS_PER_BLOCK = 64;
/** Only this many of the newest changesets are kept. A longer history would push everything else out of the cache. */
const NEWEST = 16_384;
const STRING_OVERHEAD = 24;

interface Block {
  readonly texts: (Encoded | undefined)[];
  size: number;
}

const blocks = new Cache<Block>((block) => block.size);

/** What one template has made of each changeset, for one state of a repository at one address. */
export class KeptMarkup {
  private current: { number: number; key: string; block: Block } | undefined;

  constructor(
    private readonly repo: Repo,
    private readonly name: string,
  ) {}

  private blockOf(rev: Rev): { key: string; block: Block } {
    const number = Math.floor(rev / REVS_PER_BLOCK);
    if (this.current?.number === number) return this.current;
    const key = `${this.repo.id}:${number}:${this.name}`;
    const block = blocks.get(key) ?? { texts: new Array<undefined>(REVS_PER_BLOCK), size: 8 * REVS_PER_BLOCK };
    this.current = { number, key, block };
    return this.current;
  }

  ensure(rev: Rev, make: () => Encoded): Encoded {
    if (rev < Math.max(0, this.repo.dag.length - NEWEST)) return make();
    const { key, block } = this.blockOf(rev);
    const known = block.texts[rev % REVS_PER_BLOCK];
    if (known !== undefined) return known;
    // A copy in one piece: the original is a tree of parts, and some are slices of longer texts.
    const text = Buffer.from(make(), 'latin1').toString('latin1');
    block.texts[rev % REVS_PER_BLOCK] = text;
    block.size += text.length + STRING_OVERHEAD;
    blocks.set(key, block);
    return text;
  }
}
