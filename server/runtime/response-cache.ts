import { LRUCache } from 'lru-cache';
import { merged } from '../base/collections.js';
import { FileSnapshot, STAT_TTL_MS } from '../base/disk/snapshot.js';
import { SegmentedLru } from '../base/memory/segmented-lru.js';
import type { Clock } from '../base/system/clock.js';
import { SingleFlight } from '../base/work/single-flight.js';
import { Config } from '../config/config.js';
import type { Answer } from '../http/answer.js';
import { isStream } from '../http/message.js';
import { transferable } from './workers/messages.js';

/** The key, the headers and the bookkeeping. */
const ENTRY_OVERHEAD = 1024;
/** Responses that were requested only once get this share. With more, a scraper's would outlive minor collections. */
const PROBATION_SHARE = 1 / 32;
/** No single response may take more than this share. */
const LARGEST_SHARE = 1 / 8;
/** How many keys are remembered after their responses were evicted, so that a second request is still recognised. */
const KEYS_REMEMBERED = 10_000;

interface CachedResponse {
  readonly answer: Answer;
  readonly dependencies: FileSnapshot;
}

/** A view keeps its whole buffer alive, as gzip's output does with 16 KiB, so the cache stores a copy of exact size. */
function compact(body: string | Uint8Array): Uint8Array {
  return typeof body === 'string' || body.byteLength < body.buffer.byteLength ? transferable(body) : body;
}

/** Finished responses by their keys. Each is served only while the files that it depends on are unchanged. */
export class ResponseCache {
  private readonly entries: SegmentedLru<CachedResponse>;
  private readonly seen = new LRUCache<string, true>({ max: KEYS_REMEMBERED });
  private readonly flights = new SingleFlight<{ answer: Answer; entry?: CachedResponse }>();
  private readonly ttlMs: number;

  constructor(
    config: Config,
    private readonly maxBytes: number,
    private readonly clock: Clock,
  ) {
    // Short archives are cached here, and no download may be staler than this setting allows.
    this.ttlMs = Math.min(STAT_TTL_MS, config.get('web.refreshinterval') * 1000);
    this.entries = new SegmentedLru(maxBytes, maxBytes * PROBATION_SHARE);
  }

  get bytes(): number {
    return this.entries.size;
  }

  private async hit(entry: CachedResponse): Promise<Answer | undefined> {
    if (!(await entry.dependencies.revalidate(this.clock.now() - this.ttlMs))) return undefined;
    return merged(entry.answer, { cached: true });
  }

  private store(key: string, answer: Answer, began: number): CachedResponse | undefined {
    const { status, dependencies } = answer;
    if (status !== 200 || !dependencies || isStream(answer.body)) return undefined;
    const body = compact(answer.body);
    const entry = { answer: merged(answer, { body }), dependencies: new FileSnapshot([...dependencies], began) };
    const size = dependencies.reduce((sum, file) => sum + file.length, body.length + ENTRY_OVERHEAD);
    if (size <= this.maxBytes * LARGEST_SHARE) this.entries.set(key, entry, size, this.seen.has(key));
    this.seen.set(key, true);
    return entry;
  }

  /** The response with this key. Requests that arrive while it is being computed wait for it. */
  async fetch(key: string, compute: () => Promise<Answer>, signal?: AbortSignal): Promise<Answer> {
    const known = this.entries.get(key);
    const hit = known && (await this.hit(known));
    if (hit) return hit;
    if (known) this.entries.delete(key);

    const computeAndStore = async (): Promise<{ answer: Answer; entry?: CachedResponse }> => {
      const began = this.clock.now();
      const answer = await compute();
      return { answer, entry: this.store(key, answer, began) };
    };
    const { own, shared } = await this.flights.share(key, computeAndStore, signal);
    if (own) return own.entry?.answer ?? own.answer;
    // A response that cannot be cached cannot be shared either.
    const joined = shared?.entry && (await this.hit(shared.entry));
    return joined ?? compute();
  }
}
