import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { busy, HgwebError } from '../../base/errors.js';
import type { Clock } from '../../base/system/clock.js';
import { SingleFlight } from '../../base/work/single-flight.js';
import type { Config } from '../../config/config.js';
import type { Answer } from '../../http/answer.js';
import { isStream, type Response } from '../../http/message.js';
import { asStream, watched } from '../../http/streams.js';
import { crcOf } from './blocks.js';
import { DependencyLists } from './dependency-lists.js';
import { Download } from './download.js';
import { CacheFolder, nameFor } from './folder.js';

/** How many downloads that were not stored are remembered, so that a second request is recognised. */
const KEYS_REMEMBERED = 10_000;

const cannotContinue = (): HgwebError => busy('changed', 'the download cannot be continued; try again');

/** A chunk that has been sent to a client. */
interface Sent {
  readonly length: number;
  readonly crc: number;
}

/** Resumes a download from a recomputed response, which must start with the bytes that were already sent. */
async function* continued({ status, body }: Response, sent: readonly Sent[]): AsyncGenerator<Uint8Array> {
  let [matched, length, crc] = [0, 0, 0];
  for await (const chunk of asStream(body)) {
    if (status !== 200) throw cannotContinue();
    let rest = chunk;
    while (rest.length > 0 && matched < sent.length) {
      const known = rest.subarray(0, sent[matched].length - length);
      rest = rest.subarray(known.length);
      length += known.length;
      crc = crc32(known, crc);
      if (length < sent[matched].length) break;
      if (crc !== sent[matched].crc) throw cannotContinue();
      [matched, length, crc] = [matched + 1, 0, 0];
    }
    if (rest.length > 0) yield rest;
  }
  if (matched < sent.length) throw cannotContinue();
}

/** A download's chunks. If the disk fails, the rest comes from the repository. */
async function* chunksOrRecomputed(download: Download, recompute: () => Promise<Response>): AsyncGenerator<Uint8Array> {
  const chunks = download.read();
  const sent: Sent[] = [];
  try {
    let next = await chunks.next();
    for (; !next.done; next = await chunks.next()) {
      if (next.value.length > 0) sent.push({ length: next.value.length, crc: crcOf(next.value) });
      yield next.value;
    }
    if (!next.value) yield* continued(await recompute(), sent);
  } finally {
    await chunks.return(false);
  }
}

/** Caches long downloads by key. Concurrent requests share one computation, and all read its file as it grows. */
export class DiskCache {
  private readonly lists: DependencyLists;
  private readonly flights = new SingleFlight<Answer>();
  private readonly growing = new Map<string, Download>();
  private readonly seen = new LRUCache<string, true>({ max: KEYS_REMEMBERED });

  constructor(
    readonly folder: CacheFolder,
    config: Config,
    private readonly clock: Clock,
  ) {
    this.lists = new DependencyLists(config.get('web.refreshinterval') * 1000, clock);
  }

  private answerFrom(download: Download, recompute: () => Promise<Answer>, cached: boolean): Answer {
    const body = watched(chunksOrRecomputed(download, recompute), { ended: download.addReader() });
    return { status: 200, headers: download.headers, body, cached };
  }

  private isWorthStoring(name: string, { isCachedOnRepeat }: Answer): boolean {
    if (!isCachedOnRepeat || this.seen.has(name)) return true;
    this.seen.set(name, true);
    return false;
  }

  /** Starts to store an answer. Undefined, with its body untouched, if it cannot or should not be stored. */
  private async store(name: string, answer: Answer, began: number, storeKey: string): Promise<Download | undefined> {
    const { status, headers, body, dependencies } = answer;
    if (status !== 200 || !dependencies || !isStream(body) || !this.isWorthStoring(name, answer)) return undefined;
    const download = await Download.begin(this.folder, this.lists, name, headers, body, {
      dependencies,
      began,
      storeKey,
    });
    if (!download) return undefined;
    this.growing.set(name, download);
    download.onClosed = () => this.growing.get(name) === download && this.growing.delete(name);
    return download;
  }

  /**
   * The answer's `cached` is true if it was on disk, false if it is being written, and otherwise undefined. Pass
   * `storeKey` if `key` does not cover it: the dependencies are then checked again whenever it changes.
   */
  async fetch(key: string, compute: () => Promise<Answer>, signal?: AbortSignal, storeKey = ''): Promise<Answer> {
    const name = nameFor(key);
    const open = async (): Promise<Answer> => {
      const growing = this.growing.get(name);
      // The download may be closed while its dependencies are checked.
      if (growing && (await growing.isValid(storeKey)) && this.growing.get(name) === growing)
        return this.answerFrom(growing, compute, true);
      const found = await Download.find(this.folder, this.lists, name, storeKey);
      if (found) return this.answerFrom(found, compute, true);
      const began = this.clock.now();
      const answer = await compute();
      const download = await this.store(name, answer, began, storeKey);
      return download ? this.answerFrom(download, compute, false) : answer;
    };
    const { own } = await this.flights.share(name, open, signal);
    // A stream has one reader, so the other requests open the file that the first request has started.
    return own ?? open();
  }

  touch(key: string): Promise<void> {
    return this.folder.touch(nameFor(key));
  }

  remove(key: string): Promise<void> {
    return this.folder.remove(nameFor(key));
  }
}
