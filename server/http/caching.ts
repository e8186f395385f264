import type { Request, Response } from './message.js';

export const FOREVER = 'max-age=31536000, immutable';
export const NEVER_STORED = 'private, no-store';

/** Who may keep an answer: any cache, or only the client's own. */
export type Audience = 'public' | 'private';

/** Credentials that mean nothing to us may be for a proxy that guards the site. */
export function audienceOf({ user, headers }: Request): Audience {
  return user === undefined && headers.authorization === undefined ? 'public' : 'private';
}

/*
 * An ETag is made from a key that covers all that the answer depends on. Most answers have the same
 * headers, so their 304 can be sent without making them. One with headers of its own, such as a
 * download's sandbox, has a marked ETag, and its 304 is made from the answer itself.
 */
export const plainEtag = (key: string): string => `"${key}"`;
export const markedEtag = (key: string): string => `"${key}+"`;

export function hasKey({ headers }: Response, key: string): boolean {
  return headers.etag === plainEtag(key) || headers.etag === markedEtag(key);
}

export function plainCacheHeaders(key: string, audience: Audience): Record<string, string> {
  return { etag: plainEtag(key), 'cache-control': `${audience}, no-cache` };
}

/** The headers that say who may keep an answer, and how long. Without a key, nothing may. */
export function cacheHeaders(
  { status, headers, file }: Response,
  key: string | undefined,
  audience: Audience,
  isUsual: boolean,
): Record<string, string> {
  const wish = headers['cache-control'];
  if (wish !== undefined && wish !== FOREVER) {
    return { 'cache-control': file || audience === 'public' ? wish : NEVER_STORED };
  }
  if (key && status === 416) return { etag: markedEtag(key), 'cache-control': NEVER_STORED };
  if (!key || (status !== 200 && status !== 206)) return { 'cache-control': NEVER_STORED };
  if (isUsual && Object.keys(headers).every((name) => name === 'content-type')) return plainCacheHeaders(key, audience);
  return { etag: markedEtag(key), 'cache-control': `${audience}, ${wish ?? 'no-cache'}` };
}
