import type { Dependency } from '../base/disk/dependencies.js';
import { FileSnapshot } from '../base/disk/snapshot.js';
import type { Answer } from './answer.js';
import { isText } from './compression.js';
import { isStream, type Request } from './message.js';

export const FOREVER = 'max-age=31536000, immutable';
export const NEVER_STORED = 'private, no-store';

/** Who may store a response: any cache, or only the client's own. */
export type Audience = 'public' | 'private';

/** Credentials that we do not use may be for a proxy that guards the site, so they make a response private too. */
export function audienceOf({ user, headers }: Request): Audience {
  return user === undefined && headers.authorization === undefined ? 'public' : 'private';
}

/*
 * An ETag is made from a cache key, which covers the request, the settings and the store key. Many responses depend on
 * nothing more and have the same headers, so their 304 is sent without computing them. A response with further
 * dependencies or its own headers, such as a download's sandbox policy, has a digest of its dependencies in its ETag,
 * and its 304 is derived from the full response.
 */
const MARK_LENGTH = 12;

export function etagOf(key: string, gzip: boolean, markedBy?: readonly Dependency[]): string {
  const mark = markedBy ? `+${new FileSnapshot(markedBy.toSorted()).key.slice(0, MARK_LENGTH)}` : '';
  return `"${key}${mark}${gzip ? '-gzip' : ''}"`;
}

export function plainCacheHeaders(key: string, gzip: boolean, audience: Audience): Record<string, string> {
  return { etag: etagOf(key, gzip), 'cache-control': `${audience}, no-cache` };
}

/** The inputs to a response's ETag. */
export interface Identity {
  readonly key: string;
  readonly dependencies: readonly Dependency[];
  /** This is the variant for clients that accept gzip. */
  readonly gzip: boolean;
  /** Its security headers and guard checks follow from its route, so a 304 can be sent without computing it. */
  readonly isUsual: boolean;
}

/** The ETag and Cache-Control headers. Without an identity, a response is not cacheable unless it says so itself. */
export function cacheHeaders(
  { status, headers, body, file }: Answer,
  identity: Identity | undefined,
  audience: Audience,
): Record<string, string> {
  const requested = headers['cache-control'];
  if (requested !== undefined && requested !== FOREVER) {
    return { 'cache-control': file || audience === 'public' ? requested : NEVER_STORED };
  }
  if (!identity || (status !== 200 && status !== 206 && status !== 416)) return { 'cache-control': NEVER_STORED };
  const { key, dependencies, gzip, isUsual } = identity;
  // A 304 need not repeat the link to the next page.
  const hasUsualHeaders = isText(headers['content-type']) && Object.keys(headers).length === (headers.link ? 2 : 1);
  if (isUsual && hasUsualHeaders && dependencies.length === 0 && !isStream(body))
    return plainCacheHeaders(key, gzip, audience);
  const control = status === 416 ? NEVER_STORED : `${audience}, ${requested ?? 'no-cache'}`;
  return { etag: etagOf(key, gzip, dependencies), 'cache-control': control };
}
