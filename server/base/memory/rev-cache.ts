import type { Rev } from '../text/bytes.js';
import { Cache } from './cache.js';

const SLOT_SIZE = 8;

interface RevBlock<T> {
  readonly values: (T | undefined)[];
  size: number;
}

/** Identifies the revlog or repository that the revs belong to. */
type RevOwner = number | string;

/** Caches a value for each rev. Neighbouring revs are read together, so they share one cache entry. */
export class RevCache<T> {
  private readonly blocks = new Cache<RevBlock<T>>((block) => block.size);
  private current: { owner: RevOwner; number: number; key: string; block: RevBlock<T> } | undefined;

  constructor(
    private readonly revsPerBlock: number,
    private readonly sizeOf: (value: T) => number,
  ) {}

  private blockOf(owner: RevOwner, rev: Rev): { key: string; block: RevBlock<T> } {
    const { revsPerBlock } = this;
    const number = Math.floor(rev / revsPerBlock);
    if (this.current?.number === number && this.current.owner === owner) return this.current;
    const key = `${number}:${owner}`;
    const block = this.blocks.get(key) ?? {
      values: new Array<undefined>(revsPerBlock),
      size: SLOT_SIZE * revsPerBlock,
    };
    this.current = { owner, number, key, block };
    return this.current;
  }

  get(owner: RevOwner, rev: Rev): T | undefined {
    return this.blockOf(owner, rev).block.values[rev % this.revsPerBlock];
  }

  /** For a rev that has no value yet. */
  add(owner: RevOwner, rev: Rev, value: T): T {
    const { key, block } = this.blockOf(owner, rev);
    block.values[rev % this.revsPerBlock] = value;
    block.size += this.sizeOf(value);
    this.blocks.set(key, block);
    return value;
  }
}
