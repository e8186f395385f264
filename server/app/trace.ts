import { Stopwatch } from '../base/work/stopwatch.js';

export type Lookup = 'hit' | 'miss';

/** A request may make several lookups, as a batch does. It is a hit only if all of them are. */
const combined = (earlier: string | undefined, isHit = false): Lookup => (isHit && earlier !== 'miss' ? 'hit' : 'miss');

/** What the front steps note about one request, for its line in the log and for the metrics. */
export class Trace {
  readonly stopwatch = new Stopwatch();
  /** `revalidated` is a 304 that was sent without computing the response, and `none` means that no cache applied. */
  cache: Lookup | 'revalidated' | 'none' = 'none';
  /** Set if the disk cache was consulted. */
  disk: Lookup | undefined;
  /** The Mercurial hook that rejected the request, or a part of it. */
  hook: string | undefined;

  noteLookup(where: 'memory' | 'disk', isHit: boolean | undefined): void {
    this.cache = combined(this.cache, isHit);
    if (where === 'disk') this.disk = combined(this.disk, isHit);
  }
}
