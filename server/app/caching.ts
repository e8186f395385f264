import { hash } from 'node:crypto';
import type { Stamp } from '../base/files.js';
import { FOREVER } from '../http/static-files.js';
import { acceptsGzip } from '../http/compression.js';
import { withHeaders, type Request, type Response } from '../http/message.js';
import type { Repository } from '../site/repository.js';

export function isRead(request: Request): boolean {
  return request.method === 'GET' || request.method === 'HEAD';
}

/** Credentials that mean nothing to us may be for a proxy that guards the site. */
function audience({ user, headers }: Request): 'public' | 'private' {
  return user === undefined && headers.authorization === undefined ? 'public' : 'private';
}

/** Names an answer by all that it depends on, so it is known before any work. Undefined if caching is off. */
export function etagOf(request: Request, repository: Repository, stamp: Stamp, style: string): string | undefined {
  if (!repository.config.get('web.cache') || repository.looks.policy.includes('%nonce%')) return undefined;
  const { origin, prefix, path, query, user, headers } = request;
  // Only the user, which comes last, can hold a newline.
  const key = `${repository.fingerprint}\n${stamp.toString()}\n${origin}\n${prefix}\n${path}\n${query}\n${style}\n${acceptsGzip(headers)}\n${audience(request)}`;
  return `"${hash('sha1', user === undefined ? key : `${key}\n${user}`, 'base64url')}"`;
}

/** The 304 for a client that already has the answer with this ETag. */
export function notModified(request: Request, etag: string | undefined): Response | undefined {
  const held = request.headers['if-none-match']?.split(',').map((tag) => tag.trim().replace(/^W\//, ''));
  return etag && held?.includes(etag)
    ? { status: 304, headers: { etag, vary: 'Accept-Encoding' }, body: '' }
    : undefined;
}

/** Without an ETag nothing may be kept; with a login, only by that user's own browser. */
export function withCaching(request: Request, response: Response, etag: string | undefined): Response {
  const wish = response.headers['cache-control'];
  if (wish !== undefined && wish !== FOREVER && (response.file || audience(request) === 'public')) return response;
  if (!etag || (response.status !== 200 && response.status !== 206))
    return withHeaders(response, { 'cache-control': 'private, no-store' });
  if (wish !== undefined && wish !== FOREVER) return withHeaders(response, { 'cache-control': 'private, no-store' });
  return withHeaders(response, {
    etag,
    'cache-control': `${audience(request)}, ${wish ?? 'no-cache'}`,
  });
}
