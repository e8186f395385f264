import type { Answer } from './answer.js';
import { textResponse, type Request, type Response } from './message.js';

/* RFC 9110, section 13. Only a static file has a Last-Modified, and the host sees to the conditions on that. */

/** What a 304 leaves out of its 200's headers, as it has no body for them to describe. */
const ABOUT_THE_BODY = ['content-type', 'content-length', 'content-encoding', 'content-range', 'accept-ranges'];

function tagsIn(header: string): string[] {
  return header.match(/(?:W\/)?"[^"]*"/g) ?? [];
}

const opaque = (tag: string): string => tag.replace(/^W\//, '');

/** Whether If-None-Match names this ETag, weakly or not. */
export function clientHas({ headers }: Request, etag: string | undefined): boolean {
  const held = headers['if-none-match'];
  return held !== undefined && etag !== undefined && tagsIn(held).some((tag) => opaque(tag) === opaque(etag));
}

/** Whether If-Match, which takes only a strong ETag, stands in the way. */
export function failsIfMatch({ headers }: Request, etag: string | undefined): boolean {
  const wanted = headers['if-match'];
  return (
    wanted !== undefined && wanted.trim() !== '*' && !tagsIn(wanted).some((tag) => tag === etag && tag === opaque(tag))
  );
}

/** The Range header. It has a meaning only for a GET (RFC 9110, 14.2), so a HEAD describes the whole. */
export const requestedRange = ({ method, headers }: Request): string | undefined =>
  method === 'GET' ? headers.range : undefined;

/** The same, unless the client's earlier part may be of other bytes than this ETag names. */
export function applicableRange(request: Request, etag: string | undefined): string | undefined {
  const earlier = request.headers['if-range'];
  return earlier === undefined || earlier.trim() === etag ? requestedRange(request) : undefined;
}

/** The 304 that stands for an answer with these headers. */
export function notModified(headers: Response['headers']): Answer {
  const kept = Object.entries(headers).filter(([name]) => !ABOUT_THE_BODY.includes(name));
  return { status: 304, headers: Object.fromEntries(kept), body: '', cached: true };
}

/** The 412 or 304 that takes the place of an answer to a GET or HEAD, if a condition calls for one. */
export function conditionalAnswer(request: Request, { status, headers }: Response): Answer | undefined {
  // Conditions come before Range, so they count even where the range cannot be met.
  if (status !== 200 && status !== 206 && status !== 416) return undefined;
  if (failsIfMatch(request, headers.etag)) return textResponse(412, 'this is no longer what If-Match names');
  const holdsIt = request.headers['if-none-match']?.trim() === '*' || clientHas(request, headers.etag);
  return holdsIt ? notModified(headers) : undefined;
}
