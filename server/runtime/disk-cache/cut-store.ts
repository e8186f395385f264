import { LRUCache } from 'lru-cache';
import type { Cuts } from '../../repo/history/ranges.js';
import { BlockReader, writeBlock } from './blocks.js';
import { nameFor, type CacheFolder } from './folder.js';

const REMEMBERED = 10_000;

/** The revs at which each store's history was last cut into ranges. They are saved, so a restart finds the ranges. */
export class CutStore {
  private readonly known = new LRUCache<string, Cuts>({ max: REMEMBERED });
  private writing: Promise<unknown> = Promise.resolve();

  constructor(private readonly folder: CacheFolder) {}

  async of(store: string): Promise<Cuts> {
    if (!this.known.has(store)) {
      const stored = await this.read(nameFor(`cuts ${store}`));
      if (!this.known.has(store)) this.known.set(store, stored);
    }
    return this.known.get(store) as Cuts;
  }

  /** Does nothing if the cuts have been replaced since `of` returned `before`. */
  replace(store: string, before: Cuts, cuts: Cuts): void {
    if (this.known.get(store) !== before || cuts.join() === before.join()) return;
    this.known.set(store, cuts);
    this.writing = this.writing.then(() => this.write(nameFor(`cuts ${store}`), cuts)).catch(this.folder.warnOnce);
  }

  private async read(name: string): Promise<Cuts> {
    const file = await this.folder.open(name);
    if (!file) return [];
    const block = await new BlockReader(file, name).at(0);
    await file.close().catch(this.folder.warnOnce);
    return block?.length ? (JSON.parse(block.toString()) as Cuts) : [];
  }

  private async write(name: string, cuts: Cuts): Promise<void> {
    const draft = await this.folder.create(name);
    if (!draft) return;
    const block = Buffer.from(JSON.stringify(cuts));
    const isWritten = await writeBlock(draft.file, name, 0, block).catch(this.folder.warnOnce);
    await draft.file.close().catch(this.folder.warnOnce);
    await draft.settle(isWritten ?? false);
    await this.folder.touch(name);
  }
}
