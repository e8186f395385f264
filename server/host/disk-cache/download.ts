import type { FileHandle } from 'node:fs/promises';
import { EMPTY } from '../../base/bytes.js';
import type { Response } from '../../http/message.js';
import { noteStreamed } from '../workers/garbage.js';
import { BLOCK_HEADER, readBlock, writeBlock } from './blocks.js';
import type { CacheFolder, Draft } from './folder.js';

/** No one download may take more of the cache than this. */
const LARGEST_SHARE = 1 / 2;

/** One download on disk, which may still be growing. Whichever reader is furthest fetches its next chunk. */
export class Download {
  /** Called when it can take no further reader. */
  onClosed: (() => void) | undefined;
  private readers = 0;
  private isAbandoned = false;
  private fetching: Promise<unknown> | undefined;
  private making: { draft: Draft; source: AsyncIterator<Uint8Array> } | undefined;

  private constructor(
    private readonly folder: CacheFolder,
    private readonly name: string,
    private readonly file: FileHandle,
    readonly headers: Response['headers'],
    private readonly start: number,
    private written: number,
  ) {}

  static async find(folder: CacheFolder, name: string): Promise<Download | undefined> {
    const file = await folder.open(name);
    const head = file && (await readBlock(file, name, 0));
    if (file && head?.length) {
      const headers = JSON.parse(head.toString()) as Response['headers'];
      return new Download(folder, name, file, headers, BLOCK_HEADER + head.length, Infinity);
    }
    await file?.close().catch(folder.complain);
    return undefined;
  }

  /** Undefined, with `body` untouched, if it cannot be kept. */
  static async begin(
    folder: CacheFolder,
    name: string,
    headers: Response['headers'],
    body: AsyncIterable<Uint8Array>,
  ): Promise<Download | undefined> {
    const draft = await folder.create(name);
    if (!draft) return undefined;
    const head = Buffer.from(JSON.stringify(headers));
    const download = new Download(folder, name, draft.file, headers, BLOCK_HEADER + head.length, 0);
    if (await download.append(head)) {
      download.making = { draft, source: body[Symbol.asyncIterator]() };
      return download;
    }
    await draft.settle(false);
    await draft.file.close().catch(folder.complain);
    return undefined;
  }

  private async append(bytes: Uint8Array): Promise<boolean> {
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

  private async stopMaking(keep: boolean): Promise<void> {
    const { making } = this;
    this.making = undefined;
    await making?.draft.settle(keep);
    this.onClosed?.();
  }

  /** Gives the next chunk, which is empty at the end, and whether it is on disk now. */
  private async fetch(source: AsyncIterator<Uint8Array>): Promise<[chunk: Uint8Array, kept: boolean]> {
    try {
      let next = await source.next();
      while (!next.done && next.value.length === 0) next = await source.next();
      const chunk = next.done ? EMPTY : next.value;
      const kept = await this.append(chunk);
      if (!kept || next.done) await this.stopMaking(kept);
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
    for (let position = this.start; ;) {
      while (position >= this.written && this.fetching) await this.fetching.catch(() => undefined);
      let chunk: Uint8Array | undefined;
      if (position < this.written) {
        chunk = await readBlock(this.file, this.name, position);
        noteStreamed(chunk);
        if (!chunk && !this.isAbandoned) await this.folder.remove(this.name);
      } else if (this.making) {
        const { source } = this.making;
        const [fetched, kept] = await (this.fetching = this.fetch(source));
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
