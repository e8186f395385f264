import type { FileHandle } from 'node:fs/promises';
import { ALREADY_STALE, type Dependency } from '../../base/disk/dependencies.js';
import { FileSnapshot } from '../../base/disk/snapshot.js';
import { noteGarbage } from '../../base/memory/budget.js';
import { EMPTY } from '../../base/text/bytes.js';
import type { Response } from '../../http/message.js';
import { BLOCK_HEADER, BlockReader, writeBlock } from './blocks.js';
import { POINTER_ROOM, type DependencyLists, type Provenance } from './dependency-lists.js';
import type { CacheFolder, Draft } from './folder.js';

/** The largest share of the cache that one download may take. */
const LARGEST_SHARE = 1 / 2;

interface Writing extends Provenance {
  readonly draft: Draft;
  readonly source: AsyncIterator<Uint8Array>;
}

/** One download on disk, which may still be growing. The reader that is furthest ahead fetches the next chunk. */
export class Download {
  /** Called when the download can accept no more readers. */
  onClosed: (() => void) | undefined;
  private readers = 0;
  private isAbandoned = false;
  private fetching: Promise<unknown> | undefined;
  private writing: Writing | undefined;
  private snapshot: FileSnapshot | undefined;
  private storeKey: string | undefined;

  private constructor(
    private readonly folder: CacheFolder,
    private readonly lists: DependencyLists,
    readonly name: string,
    readonly file: FileHandle,
    readonly headers: Response['headers'],
    private readonly start: number,
    public written: number,
  ) {}

  /** Undefined if there is none, or if a file that it was made from has changed. */
  static async find(
    folder: CacheFolder,
    lists: DependencyLists,
    name: string,
    storeKey: string,
  ): Promise<Download | undefined> {
    const file = await folder.open(name);
    if (!file) return undefined;
    const blocks = new BlockReader(file, name);
    const head = (await lists.check(blocks, storeKey)) ? await blocks.at(POINTER_ROOM) : undefined;
    if (head?.length) {
      const headers = JSON.parse(head.toString()) as Response['headers'];
      return new Download(folder, lists, name, file, headers, POINTER_ROOM + BLOCK_HEADER + head.length, Infinity);
    }
    await file.close().catch(folder.warnOnce);
    await folder.remove(name);
    return undefined;
  }

  /** Undefined, with the body untouched, if it cannot be stored. */
  static async begin(
    folder: CacheFolder,
    lists: DependencyLists,
    name: string,
    headers: Response['headers'],
    body: AsyncIterable<Uint8Array>,
    provenance: Provenance,
  ): Promise<Download | undefined> {
    const draft = await folder.create(name);
    if (!draft) return undefined;
    const head = Buffer.from(JSON.stringify(headers));
    const start = POINTER_ROOM + BLOCK_HEADER + head.length;
    const download = new Download(folder, lists, name, draft.file, headers, start, POINTER_ROOM);
    if (await download.append(head)) {
      download.writing = { ...provenance, draft, source: body[Symbol.asyncIterator]() };
      download.storeKey = provenance.storeKey;
      download.snapshot = new FileSnapshot(provenance.dependencies as Dependency[], provenance.began);
      return download;
    }
    await draft.settle(false);
    await draft.file.close().catch(folder.warnOnce);
    return undefined;
  }

  /** Whether the part written so far is still valid. If the store key has changed, a strip may yet abort the rest. */
  async isValid(storeKey: string): Promise<boolean> {
    return storeKey === this.storeKey && this.snapshot !== undefined && this.lists.areValid(this.snapshot);
  }

  async append(bytes: Uint8Array): Promise<boolean> {
    const { folder, file, name, written } = this;
    const end = written + BLOCK_HEADER + bytes.length;
    try {
      const fits = end <= folder.limit * LARGEST_SHARE && (await folder.reserve(end - written));
      if (!fits || this.isAbandoned || !(await writeBlock(file, name, written, bytes))) return false;
    } catch (error) {
      folder.warnOnce(error);
      return false;
    }
    this.written = end;
    return true;
  }

  /** Writes the dependencies after the body. Returns whether the download may now be cached. */
  private async seal(provenance: Provenance): Promise<boolean> {
    if (provenance.dependencies.includes(ALREADY_STALE)) return false;
    return (await this.lists.write(this, provenance).catch(this.folder.warnOnce)) ?? false;
  }

  private async stopWriting(keep: boolean): Promise<void> {
    const { writing } = this;
    this.writing = undefined;
    await writing?.draft.settle(keep);
    this.onClosed?.();
  }

  /** Returns the next chunk, which is empty at the end, and whether it was written to disk. */
  private async fetch(writing: Writing): Promise<[chunk: Uint8Array, isStored: boolean]> {
    const { source } = writing;
    try {
      let next = await source.next();
      while (!next.done && next.value.length === 0) next = await source.next();
      const chunk = next.done ? EMPTY : next.value;
      const isStored = await this.append(chunk);
      if (!isStored || next.done) await this.stopWriting(isStored && (await this.seal(writing)));
      return [chunk, isStored];
    } catch (error) {
      await this.stopWriting(false);
      throw error;
    } finally {
      this.fetching = undefined;
    }
  }

  /** Yields the chunks, and returns whether the download is complete. */
  async *read(): AsyncGenerator<Uint8Array, boolean> {
    const blocks = new BlockReader(this.file, this.name);
    for (let position = this.start; ;) {
      while (position >= this.written && this.fetching) await this.fetching.catch(() => undefined);
      let chunk: Uint8Array | undefined;
      if (position < this.written) {
        chunk = await blocks.at(position, this.written);
        noteGarbage(chunk?.length ?? 0);
        if (!chunk && !this.isAbandoned) await this.folder.remove(this.name);
      } else if (this.writing) {
        const { source } = this.writing;
        const [fetched, isStored] = await (this.fetching = this.fetch(this.writing));
        // This reader continues straight from the source; any other reader must recompute the response.
        if (!isStored) return yield* restOf(fetched, source);
        chunk = fetched;
      }
      if (!chunk?.length) return chunk !== undefined || this.isAbandoned;
      position += BLOCK_HEADER + chunk.length;
      yield chunk;
    }
  }

  /** Counts a reader, and returns the function that releases it. The work stops when the last reader is released. */
  addReader(): () => void {
    this.readers++;
    return () => {
      if (--this.readers > 0) return;
      this.isAbandoned = true;
      this.onClosed?.();
      this.writing?.source.return?.().catch(() => undefined);
      void this.stopWriting(false)
        .then(() => this.file.close())
        .catch(this.folder.warnOnce);
    };
  }
}

async function* restOf(first: Uint8Array, source: AsyncIterator<Uint8Array>): AsyncGenerator<Uint8Array, true> {
  try {
    if (first.length === 0) return true;
    yield first;
    for (let next = await source.next(); !next.done; next = await source.next()) yield next.value;
    return true;
  } finally {
    await source.return?.();
  }
}
