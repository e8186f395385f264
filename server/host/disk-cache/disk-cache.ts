import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { HgwebError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { Config } from '../../config/config.js';
import { isStream, type Response } from '../../http/message.js';
import { asStream, watched } from '../../http/streams.js';
import type { Client } from '../workers/runner.js';
import { crcOf } from './blocks.js';
import { Download } from './download.js';
import { CacheFolder, nameFor } from './folder.js';
import { KeptSources } from './kept-sources.js';

export type Make = (client: Client) => Promise<Response>;

interface Terms {
  /** For what outlives the store's stamp: the present one. Its dependencies are looked at anew under each. */
  readonly stamp?: string;
  /** Makes the answer if none is kept. By default `make` does, which must give the same bytes as any stream from here. */
  readonly first?: Make;
}

/** How many downloads that were not kept are remembered, to know a second request by. */
const REMEMBERED = 10_000;

const cannotGoOn = (): HgwebError => new HgwebError('busy', 'the download cannot be continued; try again');

/** A chunk that a client has. */
interface Sent {
  readonly length: number;
  readonly crc: number;
}

/** What follows the bytes that a client has, from an answer made anew, which must start with the same. */
async function* continued({ status, body }: Response, sent: readonly Sent[]): AsyncGenerator<Uint8Array> {
  let [matched, length, crc] = [0, 0, 0];
  for await (const chunk of asStream(body)) {
    if (status !== 200) throw cannotGoOn();
    let rest = chunk;
    while (rest.length > 0 && matched < sent.length) {
      const known = rest.subarray(0, sent[matched].length - length);
      rest = rest.subarray(known.length);
      length += known.length;
      crc = crc32(known, crc);
      if (length < sent[matched].length) break;
      if (crc !== sent[matched].crc) throw cannotGoOn();
      [matched, length, crc] = [matched + 1, 0, 0];
    }
    if (rest.length > 0) yield rest;
  }
  if (matched < sent.length) throw cannotGoOn();
}

/** A download's chunks. Where the disk fails, they come from the repository after all. */
async function* chunksOf(download: Download, remake: () => Promise<Response>): AsyncGenerator<Uint8Array> {
  const chunks = download.read();
  const sent: Sent[] = [];
  try {
    let next = await chunks.next();
    for (; !next.done; next = await chunks.next()) {
      if (next.value.length > 0) sent.push({ length: next.value.length, crc: crcOf(next.value) });
      yield next.value;
    }
    if (!next.value) yield* continued(await remake(), sent);
  } finally {
    await chunks.return(false);
  }
}

/** Long downloads by their key. Each is made once however many ask, and all of them read it as it grows. */
export class DiskCache {
  readonly folder: CacheFolder;
  private readonly dependencies: KeptSources;
  private readonly beginning = new Map<string, Promise<unknown>>();
  private readonly growing = new Map<string, Download>();
  private readonly askedOnce = new LRUCache<string, true>({ max: REMEMBERED });

  constructor(config: Config, log: Log) {
    this.folder = new CacheFolder(config, log);
    this.dependencies = new KeptSources(config.get('web.refreshinterval') * 1000);
  }

  private responseFrom(download: Download, client: Client, make: Make, cached: boolean): Response {
    const body = watched(
      chunksOf(download, () => make(client)),
      { ended: download.join() },
    );
    return { status: 200, headers: download.headers, body, cached };
  }

  private isWorthKeeping(name: string, { isKeptLater }: Response): boolean {
    if (!isKeptLater || this.askedOnce.has(name)) return true;
    this.askedOnce.set(name, true);
    return false;
  }

  private async begin(
    name: string,
    client: Client,
    make: Make,
    { stamp = '', first = make }: Terms,
  ): Promise<Response> {
    const found = await Download.find(this.folder, this.dependencies, name, stamp);
    if (found) return this.responseFrom(found, client, make, true);
    const standIn: Client = { gone: client.gone };
    client.onGone = () => standIn.onGone?.();
    const began = performance.now();
    const response = await first(standIn);
    const { status, headers, body, dependencies } = response;
    if (status !== 200 || !dependencies || !isStream(body) || !this.isWorthKeeping(name, response)) return response;
    const download = await Download.begin(this.folder, this.dependencies, name, {
      headers,
      body,
      dependencies,
      began,
      stamp,
    });
    if (!download) return response;
    // From here on, the work stops when its last reader has left.
    client.onGone = undefined;
    this.growing.set(name, download);
    download.onClosed = () => this.growing.get(name) === download && this.growing.delete(name);
    return this.responseFrom(download, client, make, false);
  }

  /** The answer's `cached` is true if it was kept, false if it is being written, and otherwise undefined. */
  async fetch(key: string, client: Client, make: Make, terms: Terms = {}): Promise<Response> {
    if (this.folder.limit === 0) return make(client);
    const name = nameFor(key);
    await this.beginning.get(name);
    const growing = this.growing.get(name);
    const isTrue = await growing?.isTrue(terms.stamp ?? '');
    // It may have ended while its dependencies were looked at.
    if (growing && isTrue && this.growing.get(name) === growing) return this.responseFrom(growing, client, make, true);
    const answer = this.begin(name, client, make, terms);
    if (!this.beginning.has(name)) {
      const forget = (): unknown => this.beginning.delete(name);
      this.beginning.set(name, answer.then(forget, forget));
    }
    return answer;
  }

  touch(key: string): Promise<void> {
    return this.folder.touch(nameFor(key));
  }

  remove(key: string): Promise<void> {
    return this.folder.remove(nameFor(key));
  }
}
