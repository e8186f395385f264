import { LRUCache } from 'lru-cache';
import { ensure } from '../../base/collections.js';
import type { IndexStore } from '../../base/memory/index-store.js';
import { SingleFlight } from '../../base/work/single-flight.js';
import { CacheFolder } from './folder.js';
import { readIndex, writeIndex } from './index-files.js';

/** A server's history indexes, in shared memory and on disk. It lives on the main thread; workers send it messages. */
export class SharedIndexStore implements IndexStore {
  largest = 0;
  private blocks = this.emptyCache();
  private readonly reads = new SingleFlight<SharedArrayBuffer | undefined>();
  /** The thread that is building each index. */
  private readonly builders = new Map<string, object>();
  private writing = Promise.resolve();

  constructor(private folder: CacheFolder) {}

  private emptyCache(): LRUCache<string, SharedArrayBuffer> {
    return new LRUCache({ maxSize: Math.max(1, this.largest), sizeCalculation: (block) => block.byteLength });
  }

  get bytes(): number {
    return this.blocks.calculatedSize;
  }

  /** The indexes in memory survive a reload, as far as they fit. */
  configure(folder: CacheFolder, largest: number): void {
    const entries = this.blocks.dump();
    [this.folder, this.largest] = [folder, largest];
    this.blocks = this.emptyCache();
    this.blocks.load(entries);
  }

  private async read(name: string): Promise<SharedArrayBuffer | undefined> {
    const block = await readIndex(this.folder, name, this.largest);
    if (block && !this.blocks.has(name)) this.blocks.set(name, block);
    return block;
  }

  async fetch(name: string): Promise<SharedArrayBuffer | undefined> {
    return this.blocks.get(name) ?? this.reads.run(name, () => this.read(name));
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

  /** For a thread that has exited. */
  releaseAll(builder: object): void {
    for (const [name, other] of this.builders) if (other === builder) this.builders.delete(name);
  }

  /** Resolves when every index has been written to disk. */
  flush(): Promise<void> {
    return this.writing;
  }
}
