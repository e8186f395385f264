import { LRUCache } from 'lru-cache';
import { ensure } from '../../base/collections.js';
import type { SharedShelf } from '../../base/memory/shelf.js';
import type { CacheFolder } from './folder.js';
import { readIndex, writeIndex } from './index-files.js';

/** The one shelf of a server, on its main thread. Workers reach it by messages. */
export class IndexShelf implements SharedShelf {
  private blocks: LRUCache<string, SharedArrayBuffer>;
  private readonly reading = new Map<string, Promise<SharedArrayBuffer | undefined>>();
  /** Who is building each index. */
  private readonly builders = new Map<string, object>();
  private writing = Promise.resolve();

  constructor(
    private folder: CacheFolder,
    public largest: number,
  ) {
    this.blocks = this.emptyCache();
  }

  private emptyCache(): LRUCache<string, SharedArrayBuffer> {
    return new LRUCache({ maxSize: Math.max(1, this.largest), sizeCalculation: (block) => block.byteLength });
  }

  /** At a reload. */
  moveTo(folder: CacheFolder, largest: number): void {
    const kept = this.blocks.dump();
    [this.folder, this.largest] = [folder, largest];
    this.blocks = this.emptyCache();
    this.blocks.load(kept);
  }

  private async read(name: string): Promise<SharedArrayBuffer | undefined> {
    const block = await readIndex(this.folder, name, this.largest);
    this.reading.delete(name);
    if (block && !this.blocks.has(name)) this.blocks.set(name, block);
    return block;
  }

  async fetch(name: string): Promise<SharedArrayBuffer | undefined> {
    return this.blocks.get(name) ?? ensure(this.reading, name, () => this.read(name));
  }

  claim(name: string, builder: object = this): Promise<boolean> {
    return Promise.resolve(ensure(this.builders, name, () => builder) === builder);
  }

  release(name: string, block?: SharedArrayBuffer): void {
    this.builders.delete(name);
    if (!block) return;
    this.blocks.set(name, block);
    this.writing = this.writing.then(() => writeIndex(this.folder, name, block));
  }

  isBuilder(builder: object): boolean {
    return [...this.builders.values()].includes(builder);
  }

  releaseAll(builder: object): void {
    for (const [name, other] of this.builders) if (other === builder) this.builders.delete(name);
  }

  /** Resolves when all that it was given is on disk. */
  settled(): Promise<void> {
    return this.writing;
  }
}
