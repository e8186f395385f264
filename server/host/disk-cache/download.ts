import type { FileHandle } from 'node:fs/promises';
import { ALREADY_STALE, type Dependency } from '../../base/disk/dependencies.js';
import { FileSnapshot } from '../../base/disk/snapshot.js';
import { noteStreamed } from '../../base/memory/garbage.js';
import { EMPTY } from '../../base/text/bytes.js';
import type { Response } from '../../http/message.js';
import { BLOCK_HEADER, BlockReader, writeBlock } from './blocks.js';
import type { CacheFolder, Draft } from './folder.js';
import { POINTER_ROOM, type KeptSources, type Origin } from './kept-sources.js';

/** No one download may take more of the cache than this. */
const LARGEST_SHARE = 1 / 2;

/** An answer that may be kept. */
interface Made extends Origin {
  readonly headers: Response['headers'];
  readonly body: AsyncIterable<Uint8Array>;
}

interface Making extends Origin {
  readonly draft: Draft;
  readonly source: AsyncIterator<Uint8Array>;
}

/** One download on disk, which may still be growing. Whichever reader is furthest fetches its next chunk. */
export class Download {
  /** Called when it can take no further reader. */
  onClosed: (() => void) | undefined;
  private readers = 0;
  private isAbandoned = false;
  private fetching: Promise<unknown> | undefined;
  private making: Making | undefined;
  private check: FileSnapshot | undefined;
  private stamp: string | undefined;

  private constructor(
    private readonly folder: CacheFolder,
    private readonly keptSources: KeptSources,
    readonly name: string,
    readonly file: FileHandle,
    readonly headers: Response['headers'],
    private readonly start: number,
    public written: number,
  ) {}

  /** Undefined if there is none, or if a file that it was made from has changed. */
  static async find(
    folder: CacheFolder,
    keptSources: KeptSources,
    name: string,
    stamp: string,
  ): Promise<Download | undefined> {
    const file = await folder.open(name);
    if (!file) return undefined;
    const blocks = new BlockReader(file, name);
    const head = (await keptSources.hold(blocks, stamp)) ? await blocks.at(POINTER_ROOM) : undefined;
    if (head?.length) {
      const headers = JSON.parse(head.toString()) as Response['headers'];
      return new Download(
        folder,
        keptSources,
        name,
        file,
        headers,
        POINTER_ROOM + BLOCK_HEADER + head.length,
        Infinity,
      );
    }
    await file.close().catch(folder.complain);
    await folder.remove(name);
    return undefined;
  }

  /** Undefined, with the body untouched, if it cannot be kept. */
  static async begin(
    folder: CacheFolder,
    keptSources: KeptSources,
    name: string,
    made: Made,
  ): Promise<Download | undefined> {
    const draft = await folder.create(name);
    if (!draft) return undefined;
    const { headers, body, ...origin } = made;
    const head = Buffer.from(JSON.stringify(headers));
    const start = POINTER_ROOM + BLOCK_HEADER + head.length;
    const download = new Download(folder, keptSources, name, draft.file, headers, start, POINTER_ROOM);
    if (await download.append(head)) {
      download.making = { ...origin, draft, source: body[Symbol.asyncIterator]() };
      download.stamp = origin.stamp;
      download.check = new FileSnapshot(origin.dependencies as Dependency[], origin.began);
      return download;
    }
    await draft.settle(false);
    await draft.file.close().catch(folder.complain);
    return undefined;
  }

  /** Whether what has been made so far is still true of its dependencies. Under another stamp, a strip may cut its making. */
  async isTrue(stamp: string): Promise<boolean> {
    return stamp === this.stamp && this.check !== undefined && this.keptSources.areValid(this.check);
  }

  async append(bytes: Uint8Array): Promise<boolean> {
    const { folder, file, name, written } = this;
    const end = written + BLOCK_HEADER + bytes.length;
    try {
      const fits = end <= folder.limit * LARGEST_SHARE && (await folder.reserve(end - written));
      if (!fits || this.isAbandoned || !(await writeBlock(file, name, written, bytes))) return false;
    } catch (error) {
      folder.complain(error);
      return false;
    }
    this.written = end;
    return true;
  }

  /** Writes what follows the body. Whether the download may now be kept. */
  private async seal(origin: Origin): Promise<boolean> {
    if (origin.dependencies.includes(ALREADY_STALE)) return false;
    return (await this.keptSources.write(this, origin).catch(this.folder.complain)) ?? false;
  }

  private async stopMaking(keep: boolean): Promise<void> {
    const { making } = this;
    this.making = undefined;
    await making?.draft.settle(keep);
    this.onClosed?.();
  }

  /** Gives the next chunk, which is empty at the end, and whether it is on disk now. */
  private async fetch(making: Making): Promise<[chunk: Uint8Array, kept: boolean]> {
    const { source } = making;
    try {
      let next = await source.next();
      while (!next.done && next.value.length === 0) next = await source.next();
      const chunk = next.done ? EMPTY : next.value;
      const kept = await this.append(chunk);
      if (!kept || next.done) await this.stopMaking(kept && (await this.seal(making)));
      return [chunk, kept];
    } catch (error) {
      await this.stopMaking(false);
      throw error;
    } finally {
      this.fetching = undefined;
    }
  }

  /** Gives the chunks, and returns whether those were all. */
  async *read(): AsyncGenerator<Uint8Array, boolean> {
    const blocks = new BlockReader(this.file, this.name);
    for (let position = this.start; ;) {
      while (position >= this.written && this.fetching) await this.fetching.catch(() => undefined);
      let chunk: Uint8Array | undefined;
      if (position < this.written) {
        chunk = await blocks.at(position, this.written);
        noteStreamed(chunk);
        if (!chunk && !this.isAbandoned) await this.folder.remove(this.name);
      } else if (this.making) {
        const { source } = this.making;
        const [fetched, kept] = await (this.fetching = this.fetch(this.making));
        // This reader goes on with the source alone; any others must start their own.
        if (!kept) return yield* restOf(fetched, source);
        chunk = fetched;
      }
      if (!chunk?.length) return chunk !== undefined || this.isAbandoned;
      position += BLOCK_HEADER + chunk.length;
      yield chunk;
    }
  }

  /** Counts a reader, and returns the function that ends that. After the last one, the work stops. */
  join(): () => void {
    this.readers++;
    return () => {
      if (--this.readers > 0) return;
      this.isAbandoned = true;
      this.onClosed?.();
      this.making?.source.return?.().catch(() => undefined);
      void this.stopMaking(false)
        .then(() => this.file.close())
        .catch(this.folder.complain);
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
