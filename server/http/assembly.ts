import type { Cuts, Range } from '../repo/history/ranges.js';

/** A range of history, as one client is to be sent it. */
export interface BundleRange extends Range {
  /** Names its bytes by all that they depend on but their sources. */
  readonly key: string;
  /** For whoever makes it. */
  readonly format: object;
}

/** What a host must send before a response's own body. */
export interface Assembly {
  /** For each section, the bytes that go before it. */
  readonly openings: readonly Uint8Array[];
  readonly ranges: readonly BundleRange[];
  /** For a clone, the cuts to use from now on. */
  readonly cuts: Cuts | undefined;
}

/** An answer of any other type, such as a refusal, is not the range that was asked for. */
export const RANGE_TYPE = 'application/x-changegroup-range';
