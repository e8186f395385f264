import { crc32 } from 'node:zlib';
import { Cache } from '../../base/memory/cache.js';
import { resources } from '../../base/work/resources.js';
import type { Repo } from '../../repo/core/model.js';
import { totalSize, type StoreFile } from './store-files.js';

/*
 * The bytes of a stream clone. For a small store, the main cost is opening its files, so runs of files are cached in
 * memory as they were sent. A run is reused while all its files are unchanged, and a push changes few runs.
 */

/** How files are written. */
export interface StreamFormat {
  readonly name: string;
  /** What goes before a file, with one byte a character. */
  headerOf(file: StoreFile): string;
  /** Each chunk starts with the length of its rest, in 32 bits. */
  readonly isFramed: boolean;
}

/** A chunk ends at this size or after this time, so that even the main thread can produce it. */
const CHUNK = { size: 512 << 10, ms: 5 };
/** A store that would take a larger share of the cache is not cached. */
const LARGEST_SHARE = 1 / 2;
/** A run has this many files on average. A file above `fileSize` is a run by itself. */
const RUN = { files: 96, fileSize: 256 << 10 };
const FILE_WEIGHT = 400;

interface CachedRun {
  readonly files: readonly StoreFile[];
  readonly chunks: readonly Buffer[];
}

const weightOf = (files: readonly StoreFile[]): number => totalSize(files) + files.length * FILE_WEIGHT;

/** Keyed by the store's id, the format and the name of the run's first file. */
const cachedRuns = new Cache<CachedRun>(({ files }) => weightOf(files));

/** Reads files straight into chunks. */
function* read({ state }: Repo, files: readonly StoreFile[], format: StreamFormat): Generator<Buffer, void> {
  const room = format.isFramed ? Uint32Array.BYTES_PER_ELEMENT : 0;
  let left = totalSize(files);
  const allocate = (least: number): Buffer =>
    Buffer.allocUnsafeSlow(room + Math.max(least, Math.min(CHUNK.size, left)));
  const headers = files.map((file) => format.headerOf(file));
  for (const header of headers) left += header.length;
  let chunk = allocate(0);
  let at = room;
  let due = performance.now() + CHUNK.ms;

  /** Ends the chunk, and makes room for at least `needed` bytes. */
  function* flush(needed: number): Generator<Buffer> {
    if (at > room) {
      // After a strip, a file may have grown back to its length with other bytes.
      state.changelog.assertIntact();
      if (format.isFramed) chunk.writeUInt32BE(at - room);
      left -= at - room;
      yield chunk.subarray(0, at);
    }
    if (left > 0) chunk = at + room + needed <= chunk.length ? chunk.subarray(at) : allocate(needed);
    at = room;
    due = performance.now() + CHUNK.ms;
  }
  for (const [i, file] of files.entries()) {
    if (at + headers[i].length > chunk.length || performance.now() > due) yield* flush(headers[i].length);
    at += chunk.write(headers[i], at, 'latin1');
    for (let done = 0; done < file.size;) {
      if (at === chunk.length) yield* flush(1);
      const part = chunk.subarray(at, at + file.size - done);
      file.read(part, done);
      at += part.length;
      done += part.length;
    }
  }
  yield* flush(0);
}

/** Run boundaries depend on a hash of the file's name, so adding a file does not move the other runs' boundaries. */
function* runsOf(files: readonly StoreFile[]): Generator<StoreFile[]> {
  let run: StoreFile[] = [];
  for (const file of files) {
    const isAlone = file.size > RUN.fileSize;
    if (isAlone && run.length > 0) yield run.splice(0);
    run.push(file);
    if (!isAlone && crc32(file.name) % RUN.files !== 0) continue;
    yield run;
    run = [];
  }
  if (run.length > 0) yield run;
}

export function* streamChunks(repo: Repo, files: readonly StoreFile[], format: StreamFormat): Generator<Buffer, void> {
  if (weightOf(files) > resources().cache.maxObjectBytes * LARGEST_SHARE) return yield* read(repo, files, format);
  for (const run of runsOf(files)) {
    const key = `${repo.store.id} ${format.name} ${run[0].name}`;
    const known = cachedRuns.get(key);
    if (known?.files.length === run.length && run.every((file, i) => file.isSameAs(known.files[i]))) {
      yield* known.chunks;
      continue;
    }
    const chunks: Buffer[] = [];
    for (const chunk of read(repo, run, format)) {
      chunks.push(chunk);
      yield chunk;
    }
    cachedRuns.set(key, { files: run, chunks });
  }
}
