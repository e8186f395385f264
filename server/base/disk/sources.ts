import { hash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { fromBytes } from '../text/bytes.js';
import { NO_FILE, signatureOf, statIfPresent, type DiskPath } from './files.js';

/*
 * A repair, a copy to a mirror or a copied censor replaces a file without the traces that a transaction
 * leaves. So whatever is kept has a list of the files that it was made from, and holds only while they do.
 */

/** A file as it was seen: its signature, a space and its path. */
export type Source = string & { readonly kind?: 'source' };

/** How long a look at a file is believed. A kept page can rest on two such looks in a row, which stay within 2 s. */
export const TRUSTED_MS = 800;
/** A source that never holds. */
export const UNKNOWN_SOURCE: Source = '? ';
const LOOKS_PER_TURN = 1000;

export function sourceOf(path: DiskPath, signature = signatureOf(statIfPresent(path))): Source {
  return `${signature} ${typeof path === 'string' ? path : fromBytes(path)}`;
}

export function stillHolds(source: Source): boolean {
  try {
    return sourceOf(source.slice(source.indexOf(' ') + 1)) === source;
  } catch {
    return false; // Making the answer anew will report why.
  }
}

export function digestOfSources(sources: readonly Source[]): string {
  return hash('sha1', sources.toSorted().join('\0'), 'base64url');
}

const traces = new Set<Trace>();

/**
 * Collects the sources that this thread uses until `end`. Requests take turns on a thread, so a long one
 * may also collect some of another's from the same store, which errs on the safe side.
 */
export class Trace {
  /** It only grows. */
  readonly sources: Source[] = [];
  private readonly known = new Set<Source>();

  constructor(readonly store: string) {
    traces.add(this);
  }

  add(source: Source): void {
    if (this.known.size < this.known.add(source).size) this.sources.push(source);
  }

  end(): void {
    traces.delete(this);
  }
}

/** Call this on each use of a file, even from memory. `store` is the folder of the store that it belongs to, if known. */
export function noteSource(source: Source, store?: string): void {
  for (const trace of traces) if (store === undefined || store === trace.store) trace.add(source);
}

/** Tells whether something that is kept is still true of its sources, and looks at them no more often than it must. */
export class SourceCheck {
  private absent: Source[] | undefined;
  private looking: Promise<boolean> | undefined;

  /** `seenAt` is when the work on them began, by `performance.now()`. */
  constructor(
    readonly sources: readonly Source[],
    private seenAt: number,
    private readonly test: (source: Source) => boolean | Promise<boolean> = stillHolds,
  ) {}

  private async look(): Promise<boolean> {
    const began = performance.now();
    for (let i = 0; i < this.sources.length; i++) {
      const holds = this.test(this.sources[i]);
      if (holds !== true && !(await holds)) return false;
      if ((i + 1) % LOOKS_PER_TURN === 0) await setImmediate();
    }
    this.seenAt = began;
    return true;
  }

  /** A look is believed for `trustedMs`, but never about a file that was absent: that may arrive at any moment. */
  async holds(trustedMs: number): Promise<boolean> {
    this.absent ??= this.sources.filter((source) => source.startsWith(NO_FILE));
    const isRecent = performance.now() - this.seenAt < trustedMs;
    if (isRecent && this.absent.length <= LOOKS_PER_TURN) return this.absent.every(stillHolds);
    return (this.looking ??= this.look().finally(() => (this.looking = undefined)));
  }
}
