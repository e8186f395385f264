import { batched } from '../base/streams/chunks.js';
import type { Content } from '../base/streams/content.js';
import { toBytes } from '../base/text/bytes.js';
import { FOREVER } from './caching.js';
import type { Response } from './message.js';
import { begin, type Chunks } from './streams.js';
import { encodeComponent } from './url.js';

/** Whatever a repository's file holds, it runs no script and has no access to our origin. */
const SANDBOX = "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'unsafe-inline'";

/** `name` is readable text. One that is not plain ASCII is also given in RFC 8187's form. */
export function disposition(kind: 'inline' | 'attachment', name: string): string {
  const ascii = name.replace(/[^ -~]/gu, '_');
  const plain = `${kind}; filename="${ascii.replace(/["\\]/g, '\\$&')}"`;
  return ascii === name ? plain : `${plain}; filename*=UTF-8''${encodeComponent(toBytes(name).toString())}`;
}

export function downloadHeaders(
  type: string,
  kind: 'inline' | 'attachment',
  name: string,
  immutable: boolean,
): Record<string, string> {
  return {
    'content-type': type,
    'content-disposition': disposition(kind, name),
    // A browser's PDF viewer refuses to start in a sandbox, and has one of its own.
    ...(type === 'application/pdf' ? {} : { 'content-security-policy': SANDBOX }),
    ...(immutable ? { 'cache-control': FOREVER } : {}),
  };
}

/** The bytes [start, end) that a Range header asks for. Several ranges get the whole, as RFC 9110 allows. */
function parseRange(header: string | undefined, size: number): [number, number] | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header?.trim() ?? '') ?? [];
  if (!first) return last ? [Math.max(0, size - Number(last)), size] : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return [Number(first), last ? Math.min(size, Number(last) + 1) : size];
}

export function chunksOf(content: Content, start = 0, end = content.size): Chunks {
  return content.stream?.(start, end) ?? batched([content.read().subarray(start, end)]);
}

/** A response with some content, or with the part of it that `range` asks for. */
export async function sendContent(
  content: Content,
  headers: Record<string, string>,
  range?: string,
): Promise<Response> {
  const { size } = content;
  const part = parseRange(range, size);
  if (part && part[0] >= size) {
    return { status: 416, headers: { ...headers, 'content-range': `bytes */${size}` }, body: '' };
  }
  const [start, end] = part ?? [0, size];
  return {
    status: part ? 206 : 200,
    headers: {
      ...headers,
      'accept-ranges': 'bytes',
      'content-length': `${end - start}`,
      ...(part && { 'content-range': `bytes ${start}-${end - 1}/${size}` }),
    },
    body: await begin(chunksOf(content, start, end)),
  };
}
