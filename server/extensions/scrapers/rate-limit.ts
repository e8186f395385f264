import { TokenBucket } from 'limiter';
import { LRUCache } from 'lru-cache';

/** Up to 16 MiB. The client that has been quiet longest is forgotten first, and then starts with a full allowance. */
const MOST_CLIENTS = 20_000;

/** A token bucket for each client: it may use a minute's requests at once, and regains them evenly. */
export class RateLimit {
  private readonly buckets = new LRUCache<string, TokenBucket>({ max: MOST_CLIENTS });

  get clients(): number {
    return this.buckets.size;
  }

  /** Counts a request and returns 0, or else returns how many seconds the client must wait. */
  take(client: string, perMinute: number): number {
    // A repository may have a limit of its own.
    const key = `${perMinute} ${client}`;
    let bucket = this.buckets.get(key);
    if (!bucket) {
      bucket = new TokenBucket({ bucketSize: perMinute, tokensPerInterval: perMinute, interval: 'minute' });
      bucket.content = perMinute;
      this.buckets.set(key, bucket);
    }
    return bucket.tryRemoveTokens(1) ? 0 : Math.max(1, Math.ceil(bucket.getWaitTime(1) / 1000));
  }
}
